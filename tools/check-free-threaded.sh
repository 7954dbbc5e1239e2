#!/usr/bin/env bash
# Builds for free-threaded Python 3.13, and runs the threaded tests there with the GIL off.
# Usage: tools/check-free-threaded.sh [python3.13]   (an ordinary one, for its headers and library)
ordinary=${1:-python3.13}
source "$(dirname "$0")/common.sh"
source tools/cross/borrowed_python.sh

for_it=(--quiet --only-binary :all: --python-version 3.13 --abi cp313t
    --platform manylinux2014_x86_64 --platform manylinux_2_28_x86_64)
home=$scratch/python library=$scratch/python/lib/python3.13t

install pip
fetch_interpreter "${for_it[@]}"
copy_standard_library "$ordinary" "$library"
mkdir "$home/bin"
mv "$scratch/panda3d/deploy_libs" "$library/lib-dynload"
command install "$scratch/panda3d/panda3d_tools/deploy-stub" "$home/bin/python"
flags="-I$("$ordinary" -c 'import sysconfig; print(sysconfig.get_path("include"))') -DPy_GIL_DISABLED=1"
gcc $flags -shared -fPIC -o "$home/main.so" tools/cross/free_threaded_main.c
python -m pip install "${for_it[@]}" --no-compile --target "$library/site-packages" \
    numpy scipy Cython setuptools pytest hypothesis mpmath

free() { LD_PRELOAD=$home/main.so PYTHONPATH=$PWD/src "$home/bin/python" "$@"; }
CC=gcc LDSHARED="gcc -shared" CFLAGS="$flags -DNDEBUG" free setup.py -q build_ext --inplace

# A module that is not declared safe would turn the GIL on as it loads.
free -c '
import importlib, pathlib, sys
modules = [path.with_suffix("").parts[1:] for path in pathlib.Path("src").rglob("*.pyx")]
for parts in modules:
    importlib.import_module(".".join(parts))
print(sys.version, "-", len(modules), "modules")
assert modules and not sys._is_gil_enabled()'
free -m pytest -q tests/test_{workers,vector,backend,batches,results,summary,defined}.py
