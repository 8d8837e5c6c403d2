PYTHON ?= python3
BIN := .venv/bin
PINNED := --quiet --constraint constraints.txt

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

# uv is minutes faster than pip, which takes over if uv cannot reach the packages. Either would
# leave bytecode to a single core; and where Python may not write it, none is ever made.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install $(PINNED) uv platformdirs
	$(BIN)/python -P src/sqrtbench/harness/lanes/pip_settings.py $(PINNED) --editable '.[dev]' \
		|| $(BIN)/pip install $(PINNED) --no-compile --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j0 -x '/tests?/' .venv/lib src || true
	touch $@
