#!/bin/sh
# Usage: ci/fuzz-reader.sh SECONDS. Findings land in tests/native/nl_findings, to be committed with their fix.
set -eu
seconds=${1:?usage: ci/fuzz-reader.sh SECONDS}
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${CLANG:-clang}" -std=c11 -O1 -g -Icsrc -DSEPARATE_BLOCKS=true -fsanitize=address,undefined,fuzzer \
    -fno-sanitize-recover=all tests/native/nl_fuzz.c tests/native/tape_driver.c csrc/nl/*.c csrc/tape/*.c -lm \
    -o "$work/fuzz"
"${PYTHON:-python3}" tests/native/nl_seeds.py "$work"
mkdir -p tests/native/nl_findings
"$work/fuzz" -max_total_time="$seconds" -max_len=2048 -timeout=120 -report_slow_units=120 -print_final_stats=1 \
    -artifact_prefix=tests/native/nl_findings/ "$work/small" tests/native/nl_findings
