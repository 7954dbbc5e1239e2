# Builds a wheel for another platform through the unchanged setup.py, with zig's Clang.
# Source it after common.sh, on Python 3.11. The Windows targets need micromamba.

install Cython setuptools wheel ziglang abi3audit
zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig

# Puts conda-forge's CPython 3.11 for Windows x64 in $windows.
windows_python() {
    windows=$scratch/win-64
    [ -d "$windows" ] || micromamba create --yes --override-channels --channel conda-forge \
        --platform win-64 --prefix "$windows" python=3.11 >/dev/null
}

# The headers and the stable ABI are the same on arm64, which needs only its own import library.
arm64_import_library() {
    { echo EXPORTS; llvm-readobj --coff-exports "$windows/python3.dll" | sed -n 's/^ *Name: //p'; } >"$scratch/python3.def"
    "$zig" dlltool -m arm64 -D python3.dll -d "$scratch/python3.def" -l "$1"
}

# cross_wheel TARGET PLATFORM: builds and audits one, and sets $wheel to its path.
cross_wheel() {
    local cc="$zig cc -target $1" out=$scratch/$1 linking=""
    case $1 in
    # Python 3.11 defines MS_WIN64 for MSVC alone.
    *windows*) windows_python; cc+=" -I$windows/include -DMS_WIN64=" ;;&
    x86_64-windows*) linking=$windows/libs/python3.lib ;;
    aarch64-windows*) linking=$scratch/python3.lib; arm64_import_library "$linking" ;;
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
