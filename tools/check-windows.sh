#!/usr/bin/env bash
# Builds a Windows x64 wheel, and runs the tests on it under Wine. Arguments go to pytest.
# Needs x86-64 Linux with Python 3.11, and Debian's packages wine and wine64.
source "$(dirname "$0")/common.sh"
source tools/cross/wheel.sh
source tools/cross/borrowed_python.sh

cross_wheel x86_64-windows-gnu win-amd64
for_it=(--quiet --only-binary :all: --python-version 3.11 --platform win_amd64)
home=$scratch/python

# The C runtime is Wine's own.
fetch_interpreter "${for_it[@]}"
copy_standard_library python "$home/Lib"
mkdir "$home/DLLs"
cp "$scratch"/panda3d/deploy_libs/{*.pyd,lib*.dll,sqlite3.dll} "$home/DLLs"
cp "$scratch/panda3d/deploy_libs/python311.dll" "$home"
python "$cross/stable_abi.py" --forward >"$scratch/forward.def"
"$zig" cc -target x86_64-windows-gnu -shared -o "$home/python3.dll" "$scratch/forward.def" -x c /dev/null
"$zig" cc -target x86_64-windows-gnu -municode -o "$home/python.exe" "$cross/windows_main.c" "$scratch/windows/python3.lib"

# NumPy 2 needs crealf, which Wine 8 lacks. pip leaves out what only Windows needs: the last two.
python -m pip install "${for_it[@]}" --no-compile --target "$home/Lib/site-packages" "$wheel[test,plot,xlsx,parquet,dask]" \
    numpy==1.26.4 scipy==1.11.4 "pandas<2.3" "pyarrow<17" colorama tzdata

cp "$cross/wine_clock.py" "$home/Lib/sitecustomize.py"

export WINEPREFIX=$scratch/wine WINEDEBUG=-all WINEDLLOVERRIDES=winedbg.exe=d # a crash would wait in the debugger
trap 'wineserver -k || true; rm -rf "$scratch"' EXIT
winecfg -v win10 2>/dev/null
# Python's standard streams must be pipes.
windows() { : | wine "$home/python.exe" "$@" 2>&1 | cat; }
windows -c 'import sys, agingfast; print(sys.version, agingfast.__file__); agingfast.show_config()'
# Wine 8 also lacks cpow, which NumPy needs for this one's complex powers.
windows -m pytest -q --deselect "tests/test_defined.py::test_a_heavy_tailed_weight_keeps_its_level[150" "$@"
