PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --editable
# The tests start many processes, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run quick test lint bench-install

# Flags for `swarmeda up` go in ARGS: make run ARGS="--port 8001"
run: $(VENV)/.installed
	@echo "Starting the store, the API and the workers. Ctrl-C stops them."
	exec $(BIN)/swarmeda up --demo $(ARGS)

# The library's core, and one pass through the service.
QUICK := tests/algorithms tests/library tests/models tests/spaces tests/trajectories tests/auto/test_solvers.py \
	tests/service/test_ask_tell.py tests/service/test_jobs.py tests/service/test_records.py tests/client/test_jobs.py

quick: $(VENV)/.installed-test
	$(BIN)/pytest -n 2 --dist loadfile $(QUICK) $(ARGS)

test: $(VENV)/.installed-test
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

lint: $(VENV)/.installed-test $(VENV)/.installed-lint node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run lint
	npm test

bench-install: $(VENV)/.installed-test $(VENV)/.installed-bench

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("swarmeda needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@echo "Making a virtual environment in $(VENV)."
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing swarmeda and its dependencies into $(VENV). The first time, this takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing the $* tools into $(VENV). The first time, this takes a few minutes."
	$(INSTALL) '.[$*]'
	@touch $@

node_modules/.installed: package.json
	npm install --no-audit --no-fund --ignore-scripts
	@touch $@
