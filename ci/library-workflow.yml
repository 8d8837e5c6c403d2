# For another library: copy this to .github/workflows/, and set the three values under env.
name: sqrtbench gate
on: pull_request
permissions:
  contents: read

env:
  # What pip is to install: a wheel in your repository, under the name that `pip wheel --no-deps .`
  # gave it, or git+ and the URL of a clone.
  SQRTBENCH: benchmarks/sqrtbench-0.3.0-py3-none-any.whl
  PLUGIN: benchmarks/sqrtbench_plugin.py # From `sqrtbench new solver`.
  BUILD: pip install . # Runs on each side, in a copy and an environment of its own.

jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # The gate needs the base.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install "$SQRTBENCH"
      # HEAD merges the pull request into the base branch, which is its first parent.
      - run: sqrtbench gate HEAD^1 --solver "$PLUGIN" --install "$BUILD" --out gate
      - run: cat gate/gate.md >> "$GITHUB_STEP_SUMMARY"
        if: always() && hashFiles('gate/gate.md') != ''
