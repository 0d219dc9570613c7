PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist loadgroup

.PHONY: run test test-stores lint fixtures fuzz conformance bench soak superset

run: .venv/installed
	$(BIN)/rtc-proxy serve examples/wetland.ttl --queries examples/queries

test: .venv/installed-dev
	$(PYTEST) -m "not long" $(ARGS)

test-stores: .venv/installed-dev
	$(PYTEST) -m long $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

fixtures: .venv/installed-dev
	$(BIN)/python -m tests.support.fixtures

CASES ?= 10000
SEED ?= $(shell date +%s)
fuzz: .venv/installed-dev
	RTC_TEST_CASES=$(CASES) RTC_TEST_SEED=$(SEED) $(PYTEST) -k random $(ARGS)

conformance: .venv/installed-dev
	$(BIN)/python -m tests.conformance

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/installed-dev
	$(BIN)/python -m benchmarks.soak

superset: .venv/installed-dev
	$(BIN)/python -m tests.superset

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev]'
	@touch $@ .venv/installed
