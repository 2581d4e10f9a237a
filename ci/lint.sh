#!/bin/sh
# Runs every linter, and fails at the end if one of them complained.
set -u
cd "$(dirname "$0")/.." || exit
status=0
ruff check || status=1
ruff format --check || status=1
git ls-files -z '*.pyx' '*.pxd' | xargs -0 cython-lint || status=1
lint-imports --no-cache || status=1
mypy || status=1
exit $status
