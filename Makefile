PYTHON ?= python3
DATA ?= data
BIN := .venv/bin

.PHONY: demo install test lint bench leaderboard

demo: install
	$(BIN)/eegbench

install: .venv/installed

# torch goes first, so that no other package's range chooses its version.
.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv; this takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt torch
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

test: install
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python -m scripts.bench

leaderboard: install
	$(BIN)/python -m scripts.leaderboard "$(DATA)" --download
