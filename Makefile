# Every target sets up what it needs; docs/install.md lists the settings.
IN_VENV = scripts/in-venv.sh
CASE ?= jobs/cases/paper-tilt.toml
export CASE

.PHONY: help setup run test test-full test-slurm lint paper atlas bench solver tools
.NOTPARALLEL:

help:
	@echo 'make run         solve the default boundary on all cores, and write its report'
	@echo 'make test        the tests; also test-full (with the slow ones) and test-slurm'
	@echo 'make setup       only the set-up, into .venv'
	@echo 'make lint        ruff and mypy'
	@echo "make paper       the paper's tables and figures, in out/paper"
	@echo 'make atlas       the atlas of free energies (hours; it resumes); ATLAS_PARTS picks parts'
	@echo 'make bench       the benchmarks; DEDALUS=1 adds the comparison with Dedalus'

setup:
	@scripts/setup.sh --tools --retry

solver:
	@scripts/setup.sh

tools:
	@scripts/setup.sh --tools

run: solver
	@$(IN_VENV) scripts/run.sh "$$CASE" out/run

test: tools
	$(IN_VENV) python -m pytest -m "not slow and not slurm"

test-full: tools
	$(IN_VENV) python -m pytest -m "not slurm"

test-slurm: tools
	$(IN_VENV) tests/slurm/with-slurm.sh python -m pytest -p no:cacheprovider -m slurm tests/slurm

lint: tools
	$(IN_VENV) python -m ruff check
	$(IN_VENV) python -m ruff format --check
	$(IN_VENV) python -m mypy

paper: solver
	$(IN_VENV) scripts/paper.sh out/paper

atlas: solver
	$(IN_VENV) python scripts/atlas.py out/atlas $(ATLAS_PARTS)

ifeq ($(DEDALUS),1)
WITH_DEDALUS = --dedalus "$$PWD/out/dedalus/bin/python"
endif

bench: solver
	$(if $(WITH_DEDALUS),scripts/dedalus.sh out/dedalus)
	$(IN_VENV) python benchmarks/compare.py $(WITH_DEDALUS) $(if $(DEDALUS_SCRIPT),--dedalus-script "$$DEDALUS_SCRIPT") $(BENCH_ARGS)
