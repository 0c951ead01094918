PYTHON ?= python3
PORT ?= 8082
BIN := .venv/bin

.PHONY: setup demo test test-quick lint dashboard

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/luigi --module workflows FullPipeline

test: setup
	$(BIN)/pytest --quiet --numprocesses 2 $(TESTS)

# The formats, the text, the store, the search and the conventions: all that needs no long pipeline.
QUICK := tests/lib/formats tests/lib/translate tests/lib/text tests/lib/reading tests/lib/store \
	tests/lib/structures tests/lib/phrases tests/lib/search/test_layers.py \
	tests/lib/align/test_hmm.py tests/tasks/test_keys.py tests/test_conventions.py

test-quick: setup
	$(BIN)/pytest --quiet --numprocesses 2 $(QUICK)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dashboard: setup
	@echo "Open http://127.0.0.1:$(PORT), and send a run there with:"
	@echo "    --scheduler-url http://127.0.0.1:$(PORT)"
	$(BIN)/luigid --address 127.0.0.1 --port $(PORT) --state-path .venv/luigid.state
