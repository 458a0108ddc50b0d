PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
LOWEST := .venv/lowest

.PHONY: setup demo check test test-windows lint lowest lock bench

setup: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--constraint requirements.lock --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/hfkg demo --store hfkg-demo/store

# Between commits: the linters, and the tests that are not marked slow.
check: lint
	$(PYTEST) --quiet -m "not slow"

test: setup
	$(PYTEST)

# Under Wine. tools/under-wine says what it needs. Chromium and Virtuoso have no part in it. Nor have
# the indexes, since under Wine 8 closing any of pyoxigraph's stores on disk hangs.
test-windows: setup
	CI= OPENBLAS_NUM_THREADS=1 tools/under-wine -m pytest -p no:cacheprovider -k "not virtuoso and not test_indexes" \
		tests/store tests/exports tests/server tests/test_command_line.py \
		tests/test_corrections.py tests/terrain/test_command.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Install the lowest versions that pyproject.toml allows, then run the demo and each extra.
lowest: setup
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct ".[cluster,reason,terrain]"
	NUMBA_DISABLE_JIT=1 $(LOWEST)/bin/python tools/try_installation.py

# Follow a change of pyproject.toml. With UPGRADE=--upgrade, also move to the newest versions.
lock:
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock $(UPGRADE)

bench: setup
	$(BIN)/python -m benchmarks
