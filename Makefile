# These need only Python 3.11+ and make. Everything else is installed into .tools and .venv.
PYTHON ?= python3
UV := .tools/bin/uv
DATA ?= ../shared/data
BIN := .venv/bin
INSTALLED := .venv/.installed
ON_ALL_CORES := --numprocesses auto --maxprocesses 8 --dist loadfile

.PHONY: install serve test test-store quick lint check-install examples figures benchmarks lock

install: $(INSTALLED)

# make serve ARGS="--port 8080 --workers 4"
serve: $(INSTALLED)
	@exec $(BIN)/suikei serve $(ARGS)

test: $(INSTALLED) .generator/bin/openapi-python-client .axe/node_modules/axe-core
	$(BIN)/pytest $(ON_ALL_CORES) $(ARGS)

# The store's tests on another build of Postgres: make test-store POSTGRES=/usr/lib/postgresql/15/bin
test-store: $(INSTALLED)
	SUIKEI_POSTGRES_BIN=$(POSTGRES) $(BIN)/pytest $(ON_ALL_CORES) -q tests/service/store tests/operations/test_backup.py

# The tests that need no service, database or real data, but for the slowest.
quick: $(INSTALLED)
	$(BIN)/pytest $(ON_ALL_CORES) -q -m "not slow" tests/compute tests/service/files tests/service/kinds tests/service/specs $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: $(INSTALLED)
	$(BIN)/python .ci/check_install.py $(UV)

examples: $(INSTALLED)
	$(BIN)/python examples/build.py
	$(BIN)/python -m examples.tables

figures: $(INSTALLED)
	$(BIN)/python -m docs.figures

# make benchmarks DATA=folder, where that has hmd/JPN and hfd. The Python peer gets an environment of its own.
benchmarks: $(INSTALLED) .peers/bin/python
	$(BIN)/python -m benchmarks.speed $(DATA)

.peers/bin/python: | $(UV)
	$(UV) venv --quiet --python .tools/bin/python .peers
	$(UV) pip install --quiet --python .peers/bin/python pystmomo==0.1.1

# The tests generate a client with this. Its requirements clash with ours.
.generator/bin/openapi-python-client: | $(UV)
	$(UV) venv --quiet --allow-existing --python .tools/bin/python .generator
	$(UV) pip install --quiet --python .generator/bin/python openapi-python-client==0.29.1

# The tests of the page check it with this. Without npm they skip that.
.axe/node_modules/axe-core:
	-npm install --silent --no-save --ignore-scripts --prefix .axe axe-core@4.14.1

# Pins the newest versions that pyproject.toml allows.
lock: $(UV)
	$(UV) pip compile pyproject.toml --group dev --universal --python-version 3.11 --upgrade \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements.lock

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

$(INSTALLED): pyproject.toml requirements.lock | $(UV)
	$(UV) venv --quiet --allow-existing --python .tools/bin/python .venv
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python --requirement requirements.lock --editable .
	touch $@
