#!/usr/bin/env bash
# Freezes a small program with PyInstaller, and runs it. Needs agingfast and pyinstaller installed.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cat > program.py <<'PROGRAM'
import agingfast as af

time = af.datasets.load("leukemia40").time
print(af.nbu2(time).reject(), len(af.screen(time, n_resamples=999).rows))
PROGRAM
# The extras are left out only to keep the build short.
python -m PyInstaller --log-level ERROR --exclude-module={matplotlib,pandas,pyarrow,polars,dask,pytest} program.py
test "$(dist/program/program)" = "True 15"
