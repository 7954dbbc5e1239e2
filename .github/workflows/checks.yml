name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run

  portability:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        script: [sanitizers, targets, workflows, free-threaded]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: | # the last is the default
            3.14t
            3.11
      - if: matrix.script == 'targets'
        run: sudo apt-get update && sudo apt-get install --yes clang llvm
      - if: matrix.script == 'targets'
        uses: mamba-org/setup-micromamba@v3
      - run: bash tools/check-${{ matrix.script }}.sh
