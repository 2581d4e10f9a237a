#!/bin/sh
# Tests the wheel that ci/distribution.sh left in dist/, in an environment with no SuiteSparse and no client.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work"
set -- dist/*manylinux*.whl
"$work/bin/pip" install --quiet --disable-pip-version-check --no-compile "$1[test]"
"$work/bin/pytest" -q -p no:cacheprovider tests/linalg tests/method
