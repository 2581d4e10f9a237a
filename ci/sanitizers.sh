#!/bin/sh
# Usage: ci/sanitizers.sh [PYTEST_ARGUMENTS]. Tests the compiled parts under ASan and UBSan, with bounds checks and
# assertions, and measures the line coverage of Cython and C in the same run. Needs GCC, and in the active environment
# ci/requirements.txt and the extras `test` and `suitesparse`.
set -eu
cd "$(dirname "$0")/.."
work=$PWD/build/sanitized
python=$work/venv/bin/python

# An environment that borrows every package of the active one, but has an algencan of its own.
"${PYTHON:-python3}" -m venv --without-pip "$work/venv"
packages='import sysconfig; print(sysconfig.get_path("platlib"))'
"${PYTHON:-python3}" -c "$packages" >"$("$python" -c "$packages")/borrowed.pth"
"$python" -P -m pip install --quiet --disable-pip-version-check --no-build-isolation --no-deps --ignore-installed . \
    -Cbuild-dir="$work/objects" -Csetup-args=-Dchecked=true -Csetup-args=-Db_ndebug=false \
    -Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_coverage=true -Csetup-args=-Doptimization=0 \
    -Csetup-args=-Dc_args="-g1 -fno-sanitize-recover=all"
echo "Built"

find "$work/objects" -name '*.gcda' -delete
[ $# -gt 0 ] || set -- tests/method tests/linalg tests/expressions tests/ampl tests/callbacks tests/tracing \
    tests/reformulations tests/black_box/test_quadratic.py
# ASan must be loaded first, and must find libstdc++ then, or SciPy's exceptions crash it. CPython leaks at exit.
# ASan holds freed memory back, so resident memory grows. Capturing descriptors would swallow a report.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) libstdc++.so.6" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
    "$python" -P -m pytest -q -p no:cacheprovider --capture=sys -k "not memory_stays_flat" "$@"

"$python" -P ci/compiled_coverage.py "$work/objects"
