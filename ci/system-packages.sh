#!/bin/sh
# Installs, as root on Debian 12, what the checks need beyond Python and GCC.
set -eu
export DEBIAN_FRONTEND=noninteractive
apt="apt-get -q -o Acquire::Retries=3 -o DPkg::Lock::Timeout=120"
$apt update
$apt install -y --no-install-recommends \
    ccache clang coinor-libipopt-dev g++ git libamplsolver-dev libblas-dev libclang-rt-14-dev liblapack-dev \
    libsuitesparse-dev locales pkg-config python3-dev python3-venv
# The reader is tested in a locale with a decimal comma.
localedef -i de_DE -f UTF-8 de_DE.UTF-8
