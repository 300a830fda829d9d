PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo check test test-compose coverage docs hooks test-oldest-ray test-newest-python lint bench clean

demo: $(VENV)/.core
	$(BIN)/runner sweep examples/quickstart.toml

check: lint
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not ray"

# The tests start hundreds of processes, which should not each compile the source.
test: $(VENV)/.test
	$(BIN)/python -m compileall -q algorithms cli runner storage
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# It builds the image and restarts real containers, which takes minutes. Without Docker it skips.
test-compose: $(VENV)/.test
	$(BIN)/pytest --durations=0 tests/runner/cluster/real_compose.py

# Measuring slows every process, so a test with a time limit may fail here. The report still follows.
coverage: export PROJECT := $(CURDIR)
coverage: $(VENV)/.test
	rm -rf build/coverage && mkdir -p build/coverage
	-$(BIN)/coverage run -m pytest -q -n 2 --dist loadfile $(TESTS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

hooks: $(VENV)/.lint
	$(BIN)/pre-commit install

test-oldest-ray:
	$(PYTHON) -m venv $(VENV)-oldest-ray
	$(VENV)-oldest-ray/bin/python -m pip install --quiet -e ".[test]" "ray==2.54.*"
	$(VENV)-oldest-ray/bin/pytest -n 2 --dist loadfile tests/runner/cluster

test-newest-python:
	$(MAKE) test PYTHON=$(NEWEST_PYTHON) VENV=$(VENV)-newest-python

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	@echo "Run one benchmark at a time, for example: $(BIN)/python -m benchmarks.throughput"

clean:
	rm -rf $(VENV) $(VENV)-* build dist site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.test $(VENV)/.bench $(VENV)/.docs: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	@touch $@

# mypy needs the optional packages too.
$(VENV)/.lint: $(VENV)/.test
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[lint]"
	@touch $@
