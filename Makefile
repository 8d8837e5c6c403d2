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

# pip would compile on one core; and where Python may not write bytecode, none is ever made.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j0 -x '/tests?/' .venv/lib || true
	touch $@
