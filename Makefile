PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# One thread a worker: the tests' tensors are small, and workers that share cores slow each other down.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

.PHONY: run test test-slow lint docs install install-dev

run: install  ## the default job: superlet images into a shallow CNN, on simulated EEG
	$(BIN)/python train.py

test: install-dev
	$(PYTEST) -m "not slow"

test-slow: install-dev  ## whole sweeps and studies, killed runs, clusters, notebooks and the wheel
	$(PYTEST) --dist=load -m slow

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pip check

docs: install-dev  ## the manual, in site/
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

install: $(VENV)/.installed
install-dev: $(VENV)/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable ".[dev]"
	touch $@ $(VENV)/.installed
