PYTHON ?= python3
BIN := .venv/bin
# Without --no-compile, most of an install goes on compiling modules that are never imported.
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

.PHONY: install demo test test-peers lint bench mip micropython32
.NOTPARALLEL:

install: .venv/.development

demo: .venv/.product
	$(BIN)/ondol demo $(ARGS)

test: lint
	@$(MAKE) -s micropython32 || echo "Without 32-bit MicroPython, the tests of a board's memory cannot run" >&2
	$(BIN)/pytest -n 2 --dist worksteal -m 'not peers' $(ARGS)

test-peers: install
	$(BIN)/pytest -n 2 -m peers $(ARGS)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# Each one runs even if an earlier one misses its target. docs/benchmarks.md lists the others.
BENCH ?= ingestion read_logs plant
bench: install
	@status=0; for name in $(BENCH); do echo "== $$name"; \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py $(ARGS) || status=1; done; exit $$status

mip: install
	$(BIN)/python -m ondol_gateway.nodes.install.firmware > package.json

micropython32: .venv/micropython32

.venv/micropython32: | $(BIN)/pip
	@echo "Unpacking Debian's 32-bit MicroPython into $@"
	tests/get-micropython32 $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "ondol needs Python 3.11 or later; name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml requirements-dev.txt | $(BIN)/pip
	@echo "Installing ondol into .venv"
	$(PIP) --constraint requirements-dev.txt --editable '.[hil]'
	@touch $@

.venv/.development: pyproject.toml requirements-dev.txt | $(BIN)/pip
	@echo "Installing ondol and the development tools into .venv"
	$(PIP) --requirement requirements-dev.txt --editable '.[hil]'
	@touch $@ .venv/.product
