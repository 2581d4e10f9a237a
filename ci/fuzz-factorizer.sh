#!/bin/sh
# Usage: ci/fuzz-factorizer.sh SECONDS. Findings land in tests/native/ldl_findings, to be committed with their fix.
set -eu
seconds=${1:?usage: ci/fuzz-factorizer.sh SECONDS}
cd "$(dirname "$0")/.."
mkdir -p tests/native/ldl_findings
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${CLANG:-clang}" -std=c11 -O1 -g -Wno-psabi -pthread -Icsrc -fsanitize=address,undefined,fuzzer \
    -fno-sanitize-recover=all -fno-sanitize-coverage=trace-cmp \
    tests/native/ldl_fuzz.c tests/native/ldl_driver.c csrc/ldl/*.c -lm -o "$work/fuzz"
"${PYTHON:-python3}" tests/native/ldl_seeds.py "$work/corpus"
"$work/fuzz" -max_total_time="$seconds" -max_len=2048 -timeout=120 -report_slow_units=120 -print_final_stats=1 \
    -artifact_prefix=tests/native/ldl_findings/ "$work/corpus" tests/native/ldl_findings
