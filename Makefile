# Every target installs what it needs into $(VENV). Choose another interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: compare quick test lint install

compare: $(VENV)/core.installed
	$(BIN)/bench compare --sizes 8-12

install: $(VENV)/all.installed

# The tests start many processes, which would each compile the sources where Python keeps no bytecode.
test: $(VENV)/test.installed
	$(BIN)/python -m compileall -q psumaa heuristics milp instances bench
	$(BIN)/python -m pytest -q -n auto --dist loadfile

# Under a minute once the kernels are compiled: the model, the readers, the engines' core and the plain commands.
QUICK := tests/psumaa tests/instances tests/milp/core tests/milp/lagrangian/test_relaxation.py \
	tests/milp/engines/test_position_indexed.py tests/milp/engines/test_time_prices.py \
	tests/heuristics/aga/test_operators.py tests/heuristics/ils/test_walk.py \
	tests/bench/cli/test_check.py tests/bench/cli/test_plans.py tests/bench/cli/test_solve.py
SLOW := tests/psumaa/test_jit.py tests/psumaa/formats/test_round_trip.py

quick: $(VENV)/test.installed
	$(BIN)/python -m pytest -q -n auto --dist loadfile $(QUICK) $(addprefix --ignore=,$(SLOW))

lint: $(VENV)/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "psumaa needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
