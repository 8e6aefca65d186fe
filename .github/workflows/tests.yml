name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - if: runner.os == 'Linux'
        run: >
          sudo apt-get update -qq && sudo apt-get install -qq --no-install-recommends
          texlive-latex-base texlive-latex-recommended poppler-utils fonts-noto-cjk
      - run: python -m pip install ".[test]"
      - run: pytest -n auto --dist worksteal

  checks:
    strategy:
      fail-fast: false
      matrix:
        target: [lint, test-wheel, test-oldest]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make ${{ matrix.target }}
