#!/bin/sh
# Runs each benchmark once, untimed and at its smallest size, to see that it still works.
set -eu
cd "$(dirname "$0")/.."
pytest -q --benchmark-disable -k "not 10000" benchmarks
python -P benchmarks/tape/compare.py examples
