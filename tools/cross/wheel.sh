# Builds a wheel for another platform through the unchanged setup.py, with zig's Clang.
# Source it after common.sh, on Python 3.11. The Windows targets need micromamba.

install Cython setuptools wheel ziglang abi3audit
zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig

# windows_python PLATFORM VERSION: conda-forge's CPython for Windows, in $windows.
windows_python() {
    windows=$scratch/$1
    micromamba create --quiet --yes --override-channels --channel conda-forge --platform "$1" --prefix "$windows" "python=$2"
}

# cross_wheel TARGET PLATFORM: builds and audits one, and sets $wheel to its path.
cross_wheel() {
    local cc="$zig cc -target $1" out=$scratch/$1 linking=""
    case $1 in
    x86_64-windows*) windows_python win-64 3.11 ;;&
    aarch64-windows*) windows_python win-arm64 3.14 ;;& # the first that it has
    # Python 3.11 defines MS_WIN64 for MSVC alone.
    *windows*) cc+=" -I$windows/include -DMS_WIN64=" linking=$windows/libs/python3.lib ;;
    *macos*) linking="-undefined dynamic_lookup" ;;
    esac
    for source in src/agingfast/_kernels/vector/*.c; do
        # Strict C11, so no GNU extension or variable-length array, which MSVC lacks.
        $cc -std=c11 -pedantic -Wall -Wextra -Wvla -Werror -O1 -c -o "$scratch/object.o" "$source"
    done
    rm -rf build/{lib,temp,bdist}.*
    CC=$cc LDSHARED="$cc -shared $linking" _PYTHON_HOST_PLATFORM=$2 \
        CFLAGS="-DNDEBUG $(echo -Werror={vla,int-conversion,pointer-to-int-cast,implicit-function-declaration})" \
        python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$out" .
    if [[ $1 == *windows* ]]; then # setuptools names the modules as the building system does
        python -m wheel unpack --dest "$out" "$out"/*.whl >/dev/null
        rm "$out"/*.whl
        find "$out" -name '*.abi3.so' | while read -r module; do mv "$module" "${module%.abi3.so}.pyd"; done
        python -m wheel pack --dest-dir "$out" "$out"/agingfast-*/ >/dev/null
    fi
    wheel=$(echo "$out"/*.whl)
    abi3audit --strict "$wheel"
}
