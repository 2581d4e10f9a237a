#!/bin/sh
# Runs the reader's and the tape's C code under ASan and UBSan: every allocation and poll fails in turn, with blocks
# from malloc and from a pool's region, and the fuzzer's past findings are replayed. Needs clang.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
build="${CLANG:-clang} -std=c11 -O1 -g -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all"

"${PYTHON:-python3}" "$root/tests/native/nl_seeds.py" .
$build -I"$root/csrc" -DPOLL_WORK=40000 -c \
    "$root"/csrc/nl/*.c "$root"/csrc/tape/*.c "$root/tests/native/tape_driver.c"
for separate in false true; do
    $build -DSEPARATE_BLOCKS=$separate -c "$root/csrc/tape/memory.c"
    $build -I"$root/csrc" "$root/tests/native/tape_failures.c" ./*.o -lm -o failures \
        -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=mmap,--wrap=munmap
    ./failures small/*.nl large/*.nl
done

$build -I"$root/csrc" -fsanitize=fuzzer "$root/tests/native/nl_fuzz.c" ./*.o -lm -o fuzz
find "$root/tests/native" -path '*/nl_findings/*' -type f -exec ./fuzz small/0.nl {} +
