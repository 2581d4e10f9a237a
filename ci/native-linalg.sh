#!/bin/sh
# Runs the factoriser's C code under ASan and UBSan: every allocation, thread and poll fails in turn, and the fuzzer's
# seeds and past findings are replayed, with vector types and with the plain C that other compilers get. Needs clang.
set -eu
cd "$(dirname "$0")/.."
mkdir -p tests/native/ldl_findings
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
build="${CLANG:-clang} -std=c11 -O2 -g -Wall -Wextra -Werror -Wno-psabi -pthread -fno-sanitize-recover=all -Icsrc"
sources="csrc/ldl/*.c tests/native/ldl_driver.c -lm"

$build -fsanitize=address,undefined tests/native/ldl_failures.c $sources -o "$work/failures" \
    -Wl,--wrap=malloc,--wrap=calloc,--wrap=pthread_create
"$work/failures"

"${PYTHON:-python3}" tests/native/ldl_seeds.py "$work/seeds"
for variant in -ULDL_PLAIN_C -DLDL_PLAIN_C; do
    $build $variant -O1 -fsanitize=address,undefined,fuzzer tests/native/ldl_fuzz.c $sources -o "$work/fuzz"
    "$work/fuzz" -runs=0 -verbosity=0 -artifact_prefix="$work/" "$work/seeds" tests/native/ldl_findings
done
