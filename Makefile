PYTHON ?= python3
ARGS ?= game=leduc algo=deep_cfr
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := -m pytest -n 2 --dist worksteal
LOWEST ?= .venv-lowest
# The tests start dozens of processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: train test test-all test-docs test-lowest lint

train: .venv/installed
	$(BIN)/python train.py $(ARGS)

test: .venv/compiled
	$(BIN)/python $(PYTEST) -m 'not slow and not shell_blocks'

test-all: test
	$(BIN)/python $(PYTEST) -m 'slow or shell_blocks'

test-docs: .venv/compiled
	$(BIN)/python $(PYTEST) -m '' tests/test_docs.py

# Two versions of numba would keep replacing each other's compiled code.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/python $(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint docker/Dockerfile.*

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed

.venv/compiled: .venv/installed-dev
	$(BIN)/python -m tests.compile_kernels
	touch $@

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/floors.txt --editable '.[test]'
	touch $@
