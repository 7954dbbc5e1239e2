#!/usr/bin/env bash
# Checks the wheel configuration for all three platforms, and the workflows' schema.
source "$(dirname "$0")/common.sh"

install "cibuildwheel==4.*" check-jsonschema
for build in "linux x86_64,aarch64" "macos x86_64,arm64" "windows AMD64,ARM64"; do
    read -r platform architectures <<<"$build"
    cibuildwheel --print-build-identifiers --platform "$platform" --archs "$architectures" | grep -E "^cp(311|314t)-"
done
check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
