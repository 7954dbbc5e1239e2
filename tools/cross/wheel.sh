# Builds a wheel for another platform through the unchanged setup.py, with zig's Clang.
# Source it after common.sh, on Python 3.11.

install Cython setuptools wheel ziglang abi3info abi3audit
zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig
cross=$scratch/tree/tools/cross

# windows_parts MACHINE: Python's headers and import library, in $scratch/windows.
windows_parts() {
    rm -rf "$scratch/windows"
    cp -rL "$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')" "$scratch/windows"
    cp "$cross/pyconfig.h" "$scratch/windows"
    python "$cross/stable_abi.py" >"$scratch/windows/python3.def"
    "$zig" dlltool -m "$1" -d "$scratch/windows/python3.def" -l "$scratch/windows/python3.lib"
}

# cross_wheel TARGET PLATFORM: builds and audits one, and sets $wheel to its path.
cross_wheel() {
    local cc="$zig cc -target $1" out=$scratch/$1 linking=""
    case $1 in
    x86_64-windows*) windows_parts i386:x86-64 ;;&
    aarch64-windows*) windows_parts arm64 ;;&
    *windows*) cc+=" -I$scratch/windows" linking=$scratch/windows/python3.lib ;;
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
