# Each target sets up what it needs in .venv. PYTHON chooses the interpreter that makes it.
PYTHON ?= python3
BIN = .venv/bin

demo: .venv/base
	$(BIN)/qgen fit "y = a*exp(-k*t) + c" examples/decay.csv

test: .venv/all
	$(BIN)/pytest -n 2 --dist worksteal -m "not cross"

test-cross: .venv/all
	$(BIN)/pytest -n 2 --dist worksteal -m cross $(ARGS)

lint: .venv/all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: .venv/all
	$(BIN)/python -m benchmarks.speed $(ARGS)

accuracy: .venv/all
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

generated: .venv/base
	$(BIN)/python tools/regenerate.py

gallery: .venv/all
	$(BIN)/python tools/manual_examples.py

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/all: .venv/base
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dask,test,lint]"
	touch $@

.PHONY: demo test test-cross lint bench accuracy generated gallery
