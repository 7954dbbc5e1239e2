#!/usr/bin/env bash
# Builds for free-threaded Python, and runs the tests there with the GIL off.
# Usage: tools/check-free-threaded.sh [python3.14t]
interpreter=${1:-python3.14t}
source "$(dirname "$0")/common.sh"

"$interpreter" -m venv "$scratch/free"
source "$scratch/free/bin/activate"
install ".[test,plot,xlsx,parquet]" pandas Cython setuptools # as the Wheels workflow does

# A module that is not declared safe would turn the GIL on as it loads.
python -c '
import importlib, pathlib, sys
modules = [path.with_suffix("").parts[1:] for path in pathlib.Path("src").rglob("*.pyx")]
for parts in modules:
    importlib.import_module(".".join(parts))
print(sys.version, "-", len(modules), "modules")
assert modules and not sys._is_gil_enabled()'
python -m pytest -q -n auto
