#!/bin/sh
# Usage: ci/test.sh [PYTEST_ARGUMENTS]. Installs the project into .venv, which is made if need be, and runs the tests.
set -eu
cd "$(dirname "$0")/.."
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
echo "Compiling and installing algencan into .venv"
.venv/bin/pip install --quiet --disable-pip-version-check ".[test]"
exec .venv/bin/pytest "$@"
