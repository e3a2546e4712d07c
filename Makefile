PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint browser

run: .venv/run-ready
	$(BIN)/python app.py

# One thread a worker, or the two compete for cores. Whole files go to a worker, since their tests share servers.
test: .venv/test-ready browser
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

browser: .venv/test-ready
	@$(BIN)/python -m tests.browser

.venv/run-ready: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("DISC needs Python 3.11 or newer. Name one: make PYTHON=python3.12 ..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -r requirements.txt
	$(BIN)/python -m pip install --no-deps --editable .
	touch $@

.venv/test-ready: .venv/run-ready requirements-dev.txt
	$(BIN)/python -m pip install -r requirements-dev.txt
	touch $@
