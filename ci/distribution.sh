#!/bin/bash
# Builds the sdist and a manylinux wheel of the last commit into dist/.
# Then installs each into a clean environment, and solves the example there.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1
unset PYTHONPATH
cd "$work"

step() { echo "== $* (at $SECONDS s)"; }

# usage: try NAME PIP_ARGUMENTS...
try() {
  step "installing from the $1"
  python3 -m venv --without-pip "$1"
  tools/bin/pip --python "$1/bin/python" install --no-compile "${@:2}"
  "$1/bin/python" source/ci/installed.py
}

step "tools"
git clone -q "$root" source
python3 -m venv tools
tools/bin/pip install --no-compile "pip>=23.1" build auditwheel patchelf

step "sdist"
tools/bin/python -m build --sdist --outdir dist source >sdist.log 2>&1 || { cat sdist.log; exit 1; }

# `pip install` of an sdist builds this very wheel and installs it. Taking the two steps apart saves a compilation.
step "compiling the sdist"
tools/bin/pip wheel --no-deps --wheel-dir compiled dist/*.tar.gz
try sdist compiled/*.whl

step "manylinux wheel"
PATH="$work/tools/bin:$PATH" auditwheel repair --wheel-dir dist compiled/*.whl 2>audit.log || { cat audit.log; exit 1; }
try wheel --only-binary :all: dist/*manylinux*.whl

mkdir -p "$root/dist"
cp dist/* "$root/dist"
step "done:" dist/*
