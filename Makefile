# `make demo` and `make test` need only Python 3.10+ with venv, and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE := $(shell find csrc -name '*.[ch]') $(wildcard emgcodec/*.pyx emgcodec/*.pxd emgcodec/bridge/*.pxi) setup.py
C_FLAGS := -std=c11 -O2 -ffp-contract=off -Icsrc -Icsrc/include
# Packages are installed without bytecode, which is quicker; Python must then keep what it compiles.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint check-c check-install benchmark fuzz-python tables clean

# FILE=recording codes that instead of a simulated signal; FS=HZ gives its rate if it has none.
demo: export DEMO_FILE = $(or $(value FILE),demo/simulated.edf)
demo: $(VENV)/core
	@mkdir -p demo
	$(if $(value FILE),,$(BIN)/emgcodec simulate -o demo/simulated.edf --force)
	$(BIN)/emgcodec encode "$$DEMO_FILE" -o demo/coded.emgc --force $(if $(FS),--fs $(FS)) $(if $(MODE),-m $(MODE))
	$(BIN)/emgcodec decode demo/coded.emgc -o "demo/decoded.$${DEMO_FILE##*.}" --force
	$(BIN)/emgcodec compare "$$DEMO_FILE" demo/coded.emgc $(if $(FS),--fs $(FS))

test: $(VENV)/extra-test
	$(BIN)/pytest --numprocesses auto

lint: $(VENV)/extra-test $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

check-c:
	@mkdir -p build
	@$(CC) $(C_FLAGS) -Wall -Wextra -Werror -shared -fPIC $(filter %.c,$(CORE)) examples/*.c -lm -o build/core.so

check-install:
	PYTHON=$(PYTHON) bash tools/check_install.sh

benchmark: $(VENV)/extra-benchmark
	$(BIN)/pytest benchmarks

FUZZ_PYTHON_SECONDS ?= 600
fuzz-python: $(VENV)/extra-fuzz
	$(BIN)/python -m tests.fuzz stored build/fuzz-python -max_total_time=$(FUZZ_PYTHON_SECONDS)
	$(BIN)/python -m tests.fuzz labs build/fuzz-python -max_total_time=$(FUZZ_PYTHON_SECONDS)
	@! find build/fuzz-python -name '*.txt' | grep .

tables: $(VENV)/core
	$(BIN)/python -m tools.paper_tables

include tools/checks.mk

clean:
	rm -rf $(VENV) build demo emgcodec/*.so *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/core: $(CORE) pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

# The extra's packages alone: installing ".[extra]" would compile the core again.
$(VENV)/extra-%: $(VENV)/core
	$(INSTALL) packaging
	$(BIN)/python tools/list_extra.py $* > $@.txt
	$(INSTALL) --requirement $@.txt
	@touch $@
