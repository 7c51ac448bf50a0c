# `make demo` and `make test` need only Python and make: each creates .venv and installs what it uses.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
EXAMPLE := experiments/example_plugin

.PHONY: demo test lint format clean

demo: .venv/.installed
	$(BIN)/mpppfw demo

# One BLAS thread for each worker, since there is a worker for each core.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --dist=worksteal

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

clean:
	rm -rf .venv build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing mpppfw into .venv. The first time takes a minute or two."
	$(PIP) install --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml $(EXAMPLE)/pyproject.toml | $(BIN)/python
	@echo "Installing mpppfw, its extras and the test tools into .venv. The first time takes a few minutes."
	$(PIP) install --editable '.[dev]'
	$(PIP) install --no-deps --editable $(EXAMPLE)
	@touch $@ .venv/.installed
