name: ci
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13"] # .ci/run adds the quick tests on 3.14.
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: | # The last is the default.
            ${{ matrix.python == '3.13' && '3.14' || '' }}
            ${{ matrix.python }}
      # The tests' SLURM listens at the address of the machine's name, which must be a loopback one.
      - run: sudo hostname localhost
      - run: .ci/run # Lint, every test, the manual and the baseline.

  gate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # The gate needs the base.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install --constraint constraints.txt '.[peers]'
      # HEAD merges the pull request into the base branch, which is its first parent.
      - run: ci/gate.sh HEAD^1
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: gate
          path: outputs/gate
