#!/usr/bin/env bash
# Runs the kernels under AddressSanitizer and UBSan, on each instruction set. Needs Linux and gcc.
source "$(dirname "$0")/common.sh"

sanitizers="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
CFLAGS="$sanitizers -fno-wrapv" LDFLAGS="$sanitizers" install ".[test]" Cython setuptools
instruction_sets=$(
    export LD_PRELOAD="$(gcc -print-file-name=libasan.so)" ASAN_OPTIONS=detect_leaks=0
    python -c 'from agingfast._kernels import simd; print(*simd.supported())'
)
nm -D "$VIRTUAL_ENV"/lib/*/site-packages/agingfast/_kernels/simd*.so | grep __asan_report >/dev/null

# CPython frees little at exit, and its own allocator would hide overruns of small arrays.
export ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc CFLAGS=-O0
wider=(tests/test_pvalues.py tests/test_inputs.py tests/test_cython_api.py tests/test_drivers.py
    tests/test_rounding.py tests/test_option_combinations.py tests/test_batches.py tests/test_failure_rate.py
    tests/test_life_table.py tests/test_cut_rows.py)
for name in $instruction_sets; do
    echo "== $name"
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
        AGINGFAST_SIMD=$name python -m pytest -q --capture=sys -k "not size and not power" \
        "${kernel_tests[@]}" "${wider[@]}"
    wider=() # the loops above the primitives are the same on every instruction set
done
