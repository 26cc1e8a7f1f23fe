PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL = -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint test-install test-lowest test-slurm benchmark

run: .venv/installed
	$(BIN)/python -m herdsim run config/config.yaml --cores $(CORES)

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow

test-install: .venv/installed-dev
	$(BIN)/python -m pytest -m install tests/test_install.py

# Every library is used: the readers, a whole run with its reports, the module form and the model's reference.
test-lowest: .venv-lowest/installed
	env -u PYTHONDONTWRITEBYTECODE .venv-lowest/bin/python -m pytest --numprocesses auto --dist loadfile \
		tests/inputs tests/population tests/test_config.py tests/test_promises.py tests/report/test_files.py \
		tests/commands/pipeline/test_module.py tests/model/test_reference.py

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

.venv-lowest/installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --constraint .venv-lowest/lowest.txt \
		--editable . hypothesis openpyxl playwright pytest pytest-xdist
	touch $@
