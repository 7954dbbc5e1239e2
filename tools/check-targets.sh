#!/usr/bin/env bash
# Compiles all the C, written and generated, for the platforms that cannot be run here.
source "$(dirname "$0")/common.sh"

install Cython setuptools ziglang
python setup.py -q egg_info >/dev/null # cythonizes
vector=src/agingfast/_kernels/vector

# `long` has 32 bits on Windows and 64 elsewhere, so no source may use it.
if grep -rnE '\blong\b +[a-z_*]+ *[=;,)]|[<(] *(unsigned )?long *\*? *[>)]' src --include='*.[ch]' --include='*.pyx' --include='*.pxd'; then
    exit 1
fi

# Python's headers are portable but for pyconfig.h, which is adapted from this machine's.
headers=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
for target in {x86_64,aarch64}-{windows-gnu,macos,linux-musl}; do
    echo "== $target"
    rm -rf "$scratch/include"
    cp -rL "$headers" "$scratch/include"
    if [[ $target == *windows* ]]; then
        sed -i -E 's/(define SIZEOF_LONG) 8/\1 4/; s/(define SIZEOF_WCHAR_T) 4/\1 2/; /HAVE_SYS_SELECT_H|HAVE_ALLOCA_H/d' "$scratch/include/pyconfig.h"
    fi
    cc=(python -m ziglang cc -target "$target" -O1 -c -o "$scratch/object.o" -I "$vector")
    for source in "$vector"/*.c; do
        # Strict C11, so no GNU extension or variable-length array, which MSVC lacks.
        "${cc[@]}" -std=c11 -pedantic -Wall -Wextra -Wvla -Werror "$source"
    done
    for source in $(find build/cython -name '*.c'); do
        "${cc[@]}" -I "$scratch/include" -DPy_LIMITED_API=0x030B0000 -Werror=vla -Werror=int-conversion \
            -Werror=pointer-to-int-cast -Werror=implicit-function-declaration "$source"
    done
done
