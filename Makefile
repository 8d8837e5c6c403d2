PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
SELDOM_IMPORTED := /(tests?|plotly|pip|setuptools|mypyc?|github|pygments|selenium|trio|ttLib)/
PINNED := --quiet --constraint constraints.txt

.PHONY: bench test test-slow test-all lint docs

# Races every solver on real data. ARGS go to `sqrtbench run`, as in `make bench ARGS=standard`.
bench: $(VENV)/installed
	$(BIN)/sqrtbench run $(ARGS)

test: $(VENV)/installed
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(VENV)/installed
	$(PYTEST) -m slow $(ARGS)

test-all: $(VENV)/installed
	$(PYTEST) $(ARGS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# From scratch, since Sphinx does not repeat the warnings of a page that it has cached.
docs: $(VENV)/installed
	rm -rf docs/_build
	$(BIN)/sphinx-build -W --keep-going -q docs docs/_build
	@echo "The manual is in docs/_build/index.html."

# uv is minutes faster than pip, which takes over if uv cannot reach the packages. pycasso has no
# wheel, and in isolation it would be compiled twice, on one core. Bytecode too would be left to
# one core; and where Python may not write it, none is ever made.
$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install $(PINNED) --upgrade uv platformdirs setuptools
	MAKEFLAGS=-j4 $(BIN)/python -P src/sqrtbench/harness/environments/pip_settings.py $(PINNED) \
		--no-build-isolation-package pycasso --editable '.[dev]' \
		|| $(BIN)/pip install $(PINNED) --no-compile --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j0 -x '$(SELDOM_IMPORTED)' $(VENV)/lib src || true
	touch $@
