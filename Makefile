PYTHON ?= python3
PROCESSES ?= 2
LOWEST ?= $(CURDIR)/.venv-lowest
BIN := $(CURDIR)/.venv/bin
INSTALL ?= $(BIN)/pip install --quiet --no-compile
export PATH := $(BIN):$(PATH)
# Compiling each module on first use is far quicker than compiling all that are installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup reproduce test lint test-lowest test-slurm test-packaging ui benchmark publish pins

setup: .venv/installed

# torch goes first and alone, so that a CPU build that is already there or on offer is the one kept.
.venv/installed: pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint envs/requirements.txt torch
	$(INSTALL) --constraint envs/requirements.txt --editable '.[dev]'
	touch $@

reproduce: setup
	$(BIN)/snakemake --cores all

test: setup
	$(BIN)/pytest --numprocesses $(PROCESSES) --dist loadgroup

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

# The tests, or those named by TESTS, with each library at the lower bound that pyproject.toml gives it.
test-lowest: $(LOWEST)/installed
	PATH=$(LOWEST)/bin:$$PATH pytest --numprocesses $(PROCESSES) --dist loadgroup $(TESTS)

# The SLURM plugin, which pytest does not use, would lift pandas and PyYAML above their bounds.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -n 's/^    "\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > $(LOWEST)/bounds.txt
	echo snakemake-executor-plugin-slurm > $(LOWEST)/left-out.txt
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/bounds.txt \
		--excludes $(LOWEST)/left-out.txt --editable '.[test]'
	touch $@

test-slurm: setup
	tests/slurm/run.sh $(SCALE)

test-packaging: setup
	$(BIN)/pytest -m packaging

ui: setup
	$(BIN)/python -m queuecast.study.tracking.ui $(or $(RESULTS),results) --port $(or $(PORT),5000)

benchmark: setup
	for script in $(filter-out benchmarks/harness.py,$(wildcard benchmarks/*.py)); do \
		$(BIN)/python $$script --out results/published/speed/$$(basename $$script .py).md || exit 1; \
	done

# After a release run: copy its tables into results/published/ and its models into the package.
# SECTIONS names some system types and studies, instead of all that are done.
publish: setup
	$(BIN)/python -m queuecast.study.publish results/release $(SECTIONS)

pins: setup
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' > envs/requirements.txt
