PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN = $(VENV)/bin

.PHONY: run test test-lowest lint docs notebooks bench intervals mutants

run: $(VENV)/.installed
	@$(BIN)/python docs/first_run.py

test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile

# The same tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest:
	mkdir -p build
	grep -oE '"[a-z-]+(\[[a-z]+\])?>=[0-9.]+"' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' > build/lowest.txt
	PIP_CONSTRAINT="$(CURDIR)/build/lowest.txt" $(MAKE) test VENV=.venv-lowest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python docs/tables.py

notebooks: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q --overwrite notebooks
	sed -i.bak '/"iopub\./d; /"shell\.execute_reply"/d' notebooks/*.ipynb && rm notebooks/*.bak  # the times of the run

bench: $(VENV)/.installed $(PEERS)/.installed build/release
	$(BIN)/python -m compileall -q symbolic_polling
	$(BIN)/python benchmarks/race/run.py $(PEERS)/bin/python $(ROWS)

build/release:
	mkdir -p $@
	git archive b5804a1 symbolic_polling | tar -x -C $@

$(PEERS)/.installed: benchmarks/race/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

mutants: $(VENV)/.installed
	$(BIN)/python mutants/run.py

intervals: $(VENV)/.installed
	$(BIN)/python benchmarks/intervals.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,cluster]'
	@touch $@ $(VENV)/.installed
