PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-lowest lint bench

run: $(VENV)/has-run
	$(BIN)/calib replicate
	$(BIN)/calib run

test: $(VENV)/has-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadfile

# Every declared lower bound at once, in an environment of its own. TESTS narrows the run.
test-lowest:
	$(PYTHON) -m venv --clear $(VENV)/lowest
	grep -oE '"[][A-Za-z0-9_-]+>=[0-9.]+"' pyproject.toml \
	| sed -E 's/"|\[.*\]//g; s/>=/==/' > $(VENV)/lowest/bounds.txt
	$(VENV)/lowest/bin/pip install --quiet --constraint $(VENV)/lowest/bounds.txt '.[test]'
	OMP_NUM_THREADS=1 $(VENV)/lowest/bin/pytest -q $(or $(TESTS),-n auto --dist loadfile)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"calib needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# has-NAME marks that the package is installed with the extra NAME; "run" needs none.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(filter-out run,$*),[$*])'
	touch $@
