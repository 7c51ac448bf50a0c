# `make demo` and `make test` need only Python and make: each creates .venv and installs what it uses.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
# Most modules of the dependencies are never imported, so compiling them all would be time lost.
INSTALL := -m pip --disable-pip-version-check --quiet install --no-compile
EXAMPLE := experiments/example_plugin
# One BLAS thread for each process, since there is a process for each core.
ONE_THREAD := OPENBLAS_NUM_THREADS=1

# The tests that lean most on pandas, Arrow, SciPy, Numba, matplotlib and Dask.
QUICK_TESTS := tests/data tests/analysis/test_associations.py tests/analysis/test_notebooks.py \
	tests/cli/test_fit.py tests/distributed/test_lost_workers.py \
	tests/numerics/test_kernel_cache.py tests/results/test_tables.py
PINS := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	wanted = project["dependencies"] + project["optional-dependencies"]["dask"]; \
	print(*(line.replace(">=", "==") for line in wanted), sep="\n")
# The lowest versions were never built for Python 3.13.
HAS_LOWEST := $(shell $(PYTHON) -c 'import sys; print("yes" * (sys.version_info < (3, 13)))')

.PHONY: demo test test-latest test-lowest environments lint format clean

demo: .venv/.installed
	$(BIN)/mpppfw demo

test:
	@$(MAKE) --no-print-directory --jobs=2 lint test-lowest
	@$(MAKE) --no-print-directory test-latest

test-latest: .venv/.installed-dev
	$(ONE_THREAD) $(BIN)/pytest --numprocesses=auto --dist=worksteal

environments: .venv/.installed-dev $(if $(HAS_LOWEST),$(LOWEST)/.installed)

# Two versions of Numba would overwrite each other's kernels in one cache.
test-lowest: $(if $(HAS_LOWEST),$(LOWEST)/.installed)
ifdef HAS_LOWEST
	$(ONE_THREAD) NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/kernels" \
		$(LOWEST)/bin/pytest -q -p no:cacheprovider $(QUICK_TESTS)
else
	@echo "The lowest versions of the dependencies are tested only under Python 3.11 and 3.12."
endif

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
	$(BIN)/python $(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml $(EXAMPLE)/pyproject.toml | $(BIN)/python
	@echo "Installing mpppfw, its extras and the test tools into .venv. The first time takes a few minutes."
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	$(BIN)/python $(INSTALL) --no-deps --editable $(EXAMPLE)
	@touch $@ .venv/.installed

$(LOWEST)/.dependencies: pyproject.toml | $(BIN)/python
	@echo "Installing the lowest versions that pyproject.toml allows into $(LOWEST)."
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) -c '$(PINS)' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python $(INSTALL) --requirement $(LOWEST)/pins.txt hypothesis openpyxl polars pytest
	@touch $@

# After the other environment, since both builds write mpppfw.egg-info.
$(LOWEST)/.installed: $(LOWEST)/.dependencies | .venv/.installed-dev
	$(LOWEST)/bin/python $(INSTALL) --no-deps --editable .
	@touch $@
