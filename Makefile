# Each target installs what it needs into .venv. Choose another Python with `make PYTHON=python3.14 ...`.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Many container images set this, and then each process that a test starts compiles all of its source again.
unexport PYTHONDONTWRITEBYTECODE
# tests/conftest.py makes the groups.
ON_EACH_CORE := --numprocesses logical --maxprocesses 4 --dist loadgroup

.PHONY: help demo test test-lowest test-integration test-faults lint format check-package install constraints

help:
	@sed -n 's/^\([a-z-]*\):.*## /make \1: /p' Makefile

demo: $(VENV)/has-product ## replan a synthetic harvest as prices move; needs no server
	$(BIN)/wheatblend demo

test: $(VENV)/has-test ## the tests that need only Python
	$(BIN)/pytest $(ON_EACH_CORE) --ignore=tests/integration $(ARGS)

# These reach every dependency. The compiled code has a cache of its own, since numba's version differs.
LOWEST_TESTS := tests/schemas tests/optimizer/test_solve.py tests/service/alerts tests/service/cli \
	tests/service/serving tests/service/settings tests/service/store tests/service/web
IN_LOWEST := NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/cache $(LOWEST)/bin/python

test-lowest: $(LOWEST)/ready ## tests on the lowest version of each dependency; needs Python 3.11 or 3.12
	$(IN_LOWEST) -m pytest $(ON_EACH_CORE) $(LOWEST_TESTS) $(ARGS)

$(LOWEST)/ready: pyproject.toml | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct pyproject.toml -o $(LOWEST)/pins.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/pins.txt --compile-bytecode \
		--editable '.[test]'
	$(IN_LOWEST) -c 'from wheatblend_optimizer.compiling import compile_solver; compile_solver()'
	@touch $@

test-integration: $(VENV)/has-all ## the tests on real Kafka, Redis and Chromium
	$(BIN)/pytest tests/integration --ignore=tests/integration/package $(ARGS)

test-faults: $(VENV)/has-all ## the fault test in full; ARGS="--seed 2" varies it
	$(BIN)/python -m tests.integration.faults $(ARGS)

lint: $(VENV)/has-all ## style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/has-all ## mend what ruff can
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

check-package: $(VENV)/has-all ## install as the Dockerfile does and run as a user who cannot write there
	$(BIN)/pytest tests/integration/package $(ARGS)

install: $(VENV)/has-all ## everything that a contributor needs

constraints: $(BIN)/uv ## pin new dependencies; ARGS=--upgrade moves the old pins too
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make constraints" --quiet --output-file constraints.txt $(ARGS)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Wheatblend needs Python 3.11 or later. Name one: make PYTHON=python3.11 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

EXTRAS_test := [test]
EXTRAS_all := [test,integration,lint,benchmark]
INCLUDED_test := product
INCLUDED_all := product test

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.$(EXTRAS_$*)'
	@touch $@ $(addprefix $(VENV)/has-,$(INCLUDED_$*))
