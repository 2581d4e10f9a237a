#!/bin/sh
# Usage: ci/system-packages.sh [foreign]. Installs, as root on Debian 12, what the checks need beyond Python and GCC.
# `foreign` adds the compilers and emulators for ARM and Windows.
set -eu
export DEBIAN_FRONTEND=noninteractive
apt="apt-get -q -o Acquire::Retries=3 -o DPkg::Lock::Timeout=120"
$apt update
$apt install -y --no-install-recommends \
    ccache clang coinor-libipopt-dev g++ git libamplsolver-dev libblas-dev libclang-rt-14-dev liblapack-dev \
    libsuitesparse-dev locales pkg-config python3-dev python3-venv
[ "${1:-}" != foreign ] || $apt install -y --no-install-recommends \
    gcc-aarch64-linux-gnu gcc-mingw-w64-x86-64-win32 libc6-dev-arm64-cross qemu-user wine wine64
# The reader is tested in a locale with a decimal comma.
localedef -i de_DE -f UTF-8 de_DE.UTF-8
