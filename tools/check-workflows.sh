#!/usr/bin/env bash
# Checks the wheel configuration for all three platforms, and the workflows' schema.
source "$(dirname "$0")/common.sh"

install "cibuildwheel==4.*" check-jsonschema
for build in "linux x86_64,aarch64" "macos x86_64,arm64" "windows AMD64,ARM64"; do
    read -r platform architectures <<<"$build"
    list=(cibuildwheel --print-build-identifiers --platform "$platform" --archs "$architectures")
    # Every CPython from 3.11 on that cibuildwheel builds by default is ours too.
    diff <("${list[@]}") <(CIBW_BUILD='cp3*' "${list[@]}")
    "${list[@]}" | grep -E "^cp(311|315t)-"
done
check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
