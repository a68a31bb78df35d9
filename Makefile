PYTHON ?= python3
DATA ?= data
SUBJECTS ?= listed
# Where to get another build of torch, such as the small one for CPUs. See docs/installing.md.
TORCH_INDEX ?=
BIN := .venv/bin
# Most installed files are never imported, so compiling them is left to Python, unless it may not.
LAZY := $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile)
PIP := $(BIN)/python -m pip install --quiet $(LAZY) --constraint constraints.txt

.PHONY: demo install test lint docs bench leaderboard

demo: .venv/runtime
	$(BIN)/eegbench

install: .venv/installed

# torch goes first, so that no other package's range chooses its version.
.venv/runtime: pyproject.toml constraints.txt
	@echo "Installing into .venv; this takes a few minutes."
	$(PYTHON) -m venv .venv
	$(PIP) $(if $(TORCH_INDEX),--index-url "$(TORCH_INDEX)") torch
	$(PIP) --editable ".[download]"
	touch $@

.venv/installed: .venv/runtime
	$(PIP) --editable ".[dev]"
	touch $@

test: install
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/mkdocs build

bench: install
	$(BIN)/python -m scripts.bench

leaderboard: .venv/runtime
	$(BIN)/python -m scripts.leaderboard "$(DATA)" --subjects "$(SUBJECTS)" --download
