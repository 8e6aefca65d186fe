PYTHON ?= python3
BIN := .venv/bin
EXAMPLES := instances/sets/data/examples

.PHONY: install demo test lint soak bench clean

install: .venv/installed

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: install
	$(BIN)/qualrun compare $(EXAMPLES)/worked-example.csv --methods highs,cpsat,macde,de,csh
	$(BIN)/qualrun solve $(EXAMPLES)/paper-40.csv
	$(BIN)/qualrun compare $(EXAMPLES)/paper-40.csv --methods bnb,macde,csh

test: install
	$(BIN)/pytest -n 2 --dist worksteal

# mypy and import-linter need the five folders as one package, so they get a throw-away copy laid out so.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@set -e; tree=$$(mktemp -d); trap 'rm -rf "$$tree"' EXIT; \
	cp -R app "$$tree/qualrun"; cp -R compare models heuristics engine instances "$$tree/qualrun"; \
	cp pyproject.toml "$$tree"; cd "$$tree"; \
	"$(CURDIR)/$(BIN)/mypy" --cache-dir "$(CURDIR)/.mypy_cache" -p qualrun; \
	"$(CURDIR)/$(BIN)/lint-imports" --no-cache

soak: install
	$(BIN)/python tests/differential.py 20000

bench: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[bench]"
	$(BIN)/python benchmarks/side_by_side.py $(FLAGS)

clean:
	rm -rf .venv build *.egg-info .mypy_cache .ruff_cache .pytest_cache .hypothesis
