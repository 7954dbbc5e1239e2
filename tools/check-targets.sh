#!/usr/bin/env bash
# Links and audits wheels for the platforms that cannot be run here. Arguments choose among them.
# Needs Python 3.11, micromamba, and Debian's packages clang and llvm.
source "$(dirname "$0")/common.sh"
source tools/cross/wheel.sh

declare -A platforms=(
    [x86_64-macos.10.13]=macosx-10.13-x86_64 [aarch64-macos.11.0]=macosx-11.0-arm64
    [aarch64-windows-gnu]=win-arm64
    [x86_64-linux-musl]=musllinux-1.2-x86_64 [aarch64-linux-musl]=musllinux-1.2-aarch64
)
[ $# -gt 0 ] || set -- "${!platforms[@]}"

# `long` has 32 bits on Windows and 64 elsewhere, so no source may use it.
if grep -rnE '\blong\b +[a-z_*]+ *[=;,)]|[<(] *(unsigned )?long *\*? *[>)]' src --include='*.[ch]' --include='*.pyx' --include='*.pxd'; then
    exit 1
fi

echo "== clang-cl, with no /arch flag"
mkdir "$scratch/runtime" # Microsoft's headers are not at hand, and this is all that is used of them
printf '#include <stddef.h>\nvoid *memcpy(void *, const void *, size_t);\n' >"$scratch/runtime/string.h"
for source in src/agingfast/_kernels/vector/*.c; do
    clang --driver-mode=cl --target=x86_64-pc-windows-msvc /O2 /WX /clang:-ffreestanding \
        /imsvc "$scratch/runtime" /c "/Fo$scratch/object.obj" -- "$source"
done

# What each kind of system is sure to have.
allowed='/usr/lib/libSystem\.B\.dylib|python3\.dll|KERNEL32\.dll|api-ms-win-crt-.*\.dll|libc\.so'
for target in "$@"; do
    echo "== $target"
    cross_wheel "$target" "${platforms[$target]}"
    python -m zipfile --extract "$wheel" "$scratch/$target/unpacked"
    modules=$(find "$scratch/$target/unpacked" -name '*.so' -o -name '*.pyd')
    test "$(wc -l <<<"$modules")" = "$(find src -name '*.pyx' | wc -l)"
    test "$(llvm-readobj --file-headers $modules | sed -n 's/^Arch: //p' | sort -u)" = "${target%%-*}"
    needed=$(llvm-readobj --needed-libs $modules | sed -n 's/^  //p' | grep -v '\.abi3\.so$' | sort -u)
    echo "$(basename "$wheel") needs:" $needed
    if grep -vxE "$allowed" <<<"$needed"; then
        exit 1
    fi
done
