#!/usr/bin/env bash
# Builds a wheel from the sdist, repairs it, and uses it away from the source.
# Usage: tools/check-wheels.sh [PYTHON...]   (the oldest first; by default 3.11 to 3.15)
[ $# -gt 0 ] || set -- python3.{11..15}
source "$(dirname "$0")/common.sh"

install build auditwheel patchelf abi3audit
python -m build --outdir "$scratch/dist" >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
auditwheel repair --wheel-dir "$scratch/repaired" "$scratch"/dist/*.whl
wheel=$(echo "$scratch"/repaired/*.whl)
abi3audit --strict "$wheel"
if python -m zipfile --list "$wheel" | grep -E '\.(c|h|pyx) '; then
    echo "the wheel holds source files" >&2
    exit 1
fi

# use PYTHON REQUIREMENT...: installs into a new environment, and runs the main job there.
use() {
    environment=$(mktemp -d -p "$scratch")
    "$1" -m venv "$environment"
    shift
    "$environment/bin/python" -m pip install --quiet "$@"
    (
        cd "$environment"
        bin/python -c 'import agingfast; agingfast.show_config()'
        bin/agingfast test --dataset melanoma --test nbu2 | grep "p-value 0.3"
    )
}

for interpreter in "$@"; do
    echo "== the wheel on $interpreter"
    use "$interpreter" "$wheel"
done

echo "== an install from a git URL"
use "$1" "git+file://$root"

# oldest EXTRA...: the requirements, and those extras' too, each pinned at its lower bound.
oldest() {
    python - "$@" <<'PYTHON'
import sys, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = [each for name in sys.argv[1:] for each in project["optional-dependencies"][name]]
print(*(each.replace(">=", "==") for each in project["dependencies"] + extras))
PYTHON
}

echo "== the tests on the oldest version of everything"
# Dask and Matplotlib of that age do not bound their own requirements, and need those of their time.
use "$1" "$wheel" $(oldest test plot parquet xlsx dask) "pandas<2.2" "pyparsing<3.3"
"$environment/bin/python" -m pytest -q -n auto

echo "== the manual on the oldest Sphinx and extensions"
"$environment/bin/python" -m pip install --quiet $(oldest docs)
"$environment/bin/sphinx-build" -q -W docs "$scratch/site"

echo "== mypy and the tests on the newest version of everything"
use "${@: -1}" "$wheel[test-all,lint]"
"$environment/bin/python" -m pip install --quiet --upgrade numpy scipy pandas # past the peers' own bounds
"$environment/bin/python" -m pip list | grep -E '^(numpy|scipy|pandas|mypy) '
"$environment/bin/mypy"
"$environment/bin/python" -m pytest -q -n auto
