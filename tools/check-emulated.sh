#!/usr/bin/env bash
# Runs the kernel tests on an emulated x86 CPU without AVX, and on emulated aarch64.
# Needs x86-64 Debian with Python 3.11, and its packages qemu-user and gcc-aarch64-linux-gnu.
source "$(dirname "$0")/common.sh"

install ".[test]" Cython setuptools
# If this names the real CPU, NumPy runs instructions that the emulated ones lack.
unset OPENBLAS_CORETYPE
# Emulation is some twenty times slower, so there are fewer random examples and no studies.
skipped="2049 or tracks or size or misses or memory or bias or power or plots or streams"
skipped+=" or censored_strata_keep_the_level or heavy_tailed_weight_keeps_its_level"
skipped+=" or pvalues_are_uniform or both_sides_of_the_threshold_agree_with_the_other"
skipped+=" or threads_and_processes" # an emulated Python cannot start another
tests=(-m pytest -q --hypothesis-profile emulated -k "not ($skipped)" "${kernel_tests[@]}")
shown='import agingfast; agingfast.show_config()'

echo "== x86-64 without AVX"
nehalem=(qemu-x86_64 -cpu Nehalem "$(command -v python)")
"${nehalem[@]}" -c "$shown" | grep -x "supported here: baseline"
"${nehalem[@]}" "${tests[@]}"

echo "== aarch64"
# Debian's arm64 Python is unpacked with a private package list, so the system is not changed.
system=$scratch/arm64
mkdir -p "$scratch"/apt/{lists,archives}/partial "$system"
touch "$scratch/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State::Lists=$scratch/apt/lists" -o "Dir::State::Status=$scratch/apt/status"
    -o "Dir::Cache=$scratch/apt")
"${apt[@]}" update
"${apt[@]}" install --yes --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
for package in "$scratch"/apt/archives/*.deb; do dpkg -x "$package" "$system"; done
install --target "$scratch/packages" --only-binary :all: --python-version 3.11 \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numpy scipy pytest hypothesis mpmath

compiler="aarch64-linux-gnu-gcc -I$system/usr/include/python3.11 -I$system/usr/include"
CC=$compiler LDSHARED="aarch64-linux-gnu-gcc -shared" CFLAGS="" python setup.py -q build_ext --inplace --force
export PYTHONPATH=src:$scratch/packages
arm=(qemu-aarch64 -L "$system" "$system/usr/bin/python3.11")
"${arm[@]}" -c "$shown" | grep -x "instruction set: neon"
"${arm[@]}" "${tests[@]}"
