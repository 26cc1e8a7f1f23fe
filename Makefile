PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL = -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint test-install test-slurm benchmark

run: .venv/installed
	$(BIN)/python -m snakemake --cores $(CORES)

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/snakefmt --check Snakefile workflow

test-install: .venv/installed-dev
	$(BIN)/python -m pytest -m install tests/test_install.py

test-slurm: .venv/installed .venv-slurm/installed
	.venv-slurm/bin/python -m pytest -m slurm tests/slurm

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "herdsim needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python $(INSTALL) '.[dev]'
	touch $@

# Apart from .venv, because the Slurm plugin looks for a controller even on local runs.
.venv-slurm/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-slurm
	.venv-slurm/bin/python $(INSTALL) '.[slurm]' pytest hypothesis
	touch $@
