PYTHON ?= python3
BIN := .venv/bin
BUILD_INPUTS := pyproject.toml $(shell find csrc -type f -not -name '*.pyc')
PYTEST := $(BIN)/pytest --numprocesses auto --dist loadfile

.PHONY: demo test test-slow bytecode lint clean

demo: .venv/with-host
	$(BIN)/brainswitch demo

test: bytecode
	$(PYTEST) -m "not slow"

test-slow: bytecode
	$(PYTEST) -m slow

# Tests start the command hundreds of times. Under PYTHONDONTWRITEBYTECODE each would compile it.
bytecode: .venv/with-test
	$(BIN)/python -m compileall -q edge host

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

clean:
	rm -rf .venv build dist edge/*.egg-info *.egg-info edge/brainswitch/decoder/native/*.so

# Installs the extra that the stamp names, and rebuilds the kernels when they change.
.venv/with-%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv
