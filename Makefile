PYTHON ?= python3
BIN := .venv/bin
EXAMPLES := instances/sets/data/examples

SOURCE := app compare engine heuristics instances models
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
EDITABLE := --config-settings editable_mode=strict

.PHONY: install demo test test-pages test-oldest test-wheel lint soak bench clean

# The source folders become one package, as a tree of links in build/ that editors and mypy can follow.
# It is linked anew when a file has come or gone.
install: .venv/installed
	@find $(SOURCE) -type f ! -path '*/__pycache__/*' | sort > .venv/files.now
	@cmp -s .venv/files.now .venv/files && test -d build/__editable__.qualrun-* || \
	{ $(PIP) install --no-deps --no-build-isolation $(EDITABLE) -e . && cp .venv/files.now .venv/files; }

.venv/installed: pyproject.toml setup.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) install $(EDITABLE) -e ".[dev]"
	@find $(SOURCE) -type f ! -path '*/__pycache__/*' | sort > .venv/files
	@touch $@

demo: install
	$(BIN)/qualrun compare $(EXAMPLES)/worked-example.csv --methods highs,cpsat,macde,de,csh
	$(BIN)/qualrun solve $(EXAMPLES)/paper-40.csv
	$(BIN)/qualrun compare $(EXAMPLES)/paper-40.csv --methods bnb,macde,csh
	$(BIN)/qualrun solve --config $(EXAMPLES)/area.toml --time-limit 3

test: install
	$(BIN)/pytest -n 2 --dist worksteal -m "not browser"

# The pages in the Chromium on the PATH, which root gets from Debian. Without one these tests fail.
test-pages: install
	.ci/packages chromium poppler-utils
	$(BIN)/python -c "import playwright" 2>/dev/null || $(PIP) install $(EDITABLE) -e ".[browser]"
	QUALRUN_NEEDS_BROWSER=1 $(BIN)/pytest -m browser $(FLAGS)

# The wheel, installed outside the checkout, runs the README's commands.
test-wheel: install
	$(BIN)/python .ci/wheel.py

# The tests with the lowest version of each dependency that pyproject.toml allows.
test-oldest: install
	$(BIN)/python .ci/oldest.py build/oldest
	build/oldest/bin/pytest $(or $(FLAGS),-n 2 --dist worksteal)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p qualrun
	$(BIN)/lint-imports --no-cache

# About 4 minutes of one core. `make soak TIMES=20` checks 20 times as many cases.
TIMES ?= 1
soak: install
	$(BIN)/python tests/differential.py $$((1000 * $(TIMES)))
	$(BIN)/python tests/differential_groups.py $$((150 * $(TIMES)))
	$(BIN)/python tests/differential_lots.py $$((300 * $(TIMES)))
	$(BIN)/python tests/differential_routes.py $$((100 * $(TIMES)))
	$(BIN)/python tests/differential_models.py $$((30 * $(TIMES)))
	$(BIN)/python tests/differential_certificates.py $$((40 * $(TIMES)))
	$(BIN)/python tests/differential_extremes.py $$((200 * $(TIMES)))
	$(BIN)/python tests/differential_sizes.py $(TIMES)

bench: install
	$(PIP) install $(EDITABLE) -e ".[bench]"
	$(BIN)/python benchmarks/side_by_side.py $(FLAGS)

clean:
	rm -rf .venv build *.egg-info .mypy_cache .ruff_cache .pytest_cache .hypothesis
