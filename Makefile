PYTHON ?= python3
BIN := .venv/bin

.PHONY: bench test lint

# Races every solver on real data. ARGS go to `sqrtbench run`, as in `make bench ARGS=standard`.
bench: .venv/installed
	$(BIN)/sqrtbench run $(ARGS)

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@
