# The README's test command, on the three systems. The tests on real recordings skip here.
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
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      BIN: ${{ matrix.os == 'windows-latest' && '.venv/Scripts' || '.venv/bin' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: python -m venv .venv && "$BIN/pip" install -e ".[test]"
      # With CI set, a test that lacks the recordings or a browser would fail instead of skipping.
      - name: Test
        run: env -u CI "$BIN/pytest" -n 2
