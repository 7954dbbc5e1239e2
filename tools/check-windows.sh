#!/usr/bin/env bash
# Builds a Windows x64 wheel, and runs the tests on it under Wine. Arguments go to pytest.
# Needs x86-64 Linux with Python 3.11, micromamba, and Debian's packages wine and wine64.
source "$(dirname "$0")/common.sh"
source tools/cross/wheel.sh

cross_wheel x86_64-windows-gnu win-amd64
# pip leaves out what only Windows needs: the last two. polars needs a library that Wine 8 lacks.
install --only-binary :all: --python-version 3.11 --platform win_amd64 --no-compile --target "$windows/Lib/site-packages" \
    "$wheel[test,plot,xlsx,parquet,dask]" pandas colorama tzdata
cp tools/cross/wine_clock.py "$windows/Lib/sitecustomize.py"

export WINEPREFIX=$scratch/wine WINEDEBUG=-all
trap 'wineserver -k || true; rm -rf "$scratch"' EXIT
winecfg -v win10 2>/dev/null
# Use the C runtime that came with Python, since Wine's lacks functions that NumPy needs.
# Without the debugger, a crash ends the run instead of waiting.
export WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d"
# Python's standard streams must be pipes.
under_wine() { : | wine "$windows/python.exe" "$@" 2>&1 | cat; }
under_wine -c 'import sys, agingfast; print(sys.version, agingfast.__file__); agingfast.show_config()'
under_wine -m pytest -q "$@"
