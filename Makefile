# Each target installs what it needs into .venv. Choose another Python with `make PYTHON=python3.14 ...`.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo test test-integration test-faults lint format check-package install constraints

help:
	@sed -n 's/^\([a-z-]*\):.*## /make \1: /p' Makefile

demo: $(VENV)/has-product ## replan a synthetic harvest as prices move; needs no server
	$(BIN)/wheatblend demo

test: $(VENV)/has-test ## the tests that need only Python
	$(BIN)/pytest --ignore=tests/integration $(ARGS)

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

constraints: $(BIN)/python ## pin new dependencies; ARGS=--upgrade moves the old pins too
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make constraints" --quiet --output-file constraints.txt $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Wheatblend needs Python 3.11 or later. Name one: make PYTHON=python3.11 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

EXTRAS_test := [test]
EXTRAS_all := [test,integration,lint,benchmark]

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.$(EXTRAS_$*)'
	@touch $@
