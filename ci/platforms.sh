#!/bin/bash
# Usage: ci/platforms.sh [PLATFORM...]. Builds the last commit for other Pythons, compilers and machines, and runs the
# tests that need no extra. By default it takes all of these; the functions below say what each one is.
all="newest middle oldest arm-c windows-c arm windows"
# It runs on Debian 12 for x86-64. ARM and Windows need the packages of `ci/system-packages.sh foreign`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
kept=$root/build/platforms
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1 WINEPREFIX=$kept/wine WINEDEBUG=-all QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
unset PYTHONPATH
optimization=${OPTIMIZATION:-0} # an optimised build takes three times as long
read -ra tests <<<"${TESTS:-tests --ignore=tests/docs}"

newest() { native 3.14 clang; }
middle() { native 3.13 gcc; }
oldest() { native 3.12 gcc numpy==2.0.0 scipy==1.13.0; }
arm-c() { c_tests aarch64-linux-gnu-gcc qemu-aarch64 -Wl,--wrap=pthread_create; }
windows-c() { c_tests x86_64-w64-mingw32-gcc wine -Wl,--wrap=__imp__beginthreadex; }

# Usage: native PYTHON COMPILER [REQUIREMENT...]. It installs from a git URL, as a user would.
native() {
    sh ci/conda.sh "$kept/python$1" linux-64 "python=$1"
    "$kept/python$1/bin/python" -m venv ../venv
    CC=$2 ../venv/bin/pip install -Csetup-args=-Doptimization="$optimization" "git+file://$PWD" pytest "${@:3}"
    "$2" --version | sed 1q
    check ../venv/bin/python
}

# Usage: check PYTHON...
check() {
    "$@" -P -c 'import sys, numpy, scipy; print(sys.version, sys.platform, numpy.__version__, scipy.__version__)'
    "$@" -P ci/installed.py
    "$@" -P -m pytest -q -p no:cacheprovider --tb=short "${tests[@]}"
}

# Usage: c_tests COMPILER EMULATOR FLAG... The factoriser's failure test, and both fuzzers' seeds and findings.
c_tests() {
    local build="$1 -std=c11 -O1 -Wall -Wextra -Werror -Wno-psabi -Icsrc" run=$2 native=tests/native
    local ldl="csrc/ldl/*.c $native/ldl_driver.c -lm" tape="csrc/nl/*.c csrc/tape/*.c $native/tape_driver.c -lm"
    python3 $native/ldl_seeds.py ldl
    python3 $native/nl_seeds.py nl
    $build -O2 -ffp-contract=fast $native/ldl_failures.c $ldl -Wl,--wrap=malloc,--wrap=calloc "${@:3}" -o failures.exe
    $run ./failures.exe
    $build -ffp-contract=fast $native/{replay,ldl_fuzz}.c $ldl -o ldl.exe
    find ldl $native -path '*ldl/*' -o -path '*/ldl_findings/*' | xargs -s 30000 $run ./ldl.exe
    $build -ffp-contract=off $native/{replay,nl_fuzz}.c $tape -o tape.exe
    find nl $native -path 'nl/*.nl' -o -path '*/nl_findings/*' | xargs -s 30000 $run ./tape.exe
}

if [ "${1:-}" = --one ]; then # in a shell of its own, since `set -e` has no effect where a status is tested
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    git clone -q "$root" "$work/source"
    cd "$work/source"
    "$2"
    exit
fi
mkdir -p "$kept"
summary= status=0
for platform in ${*:-$all}; do
    [[ " $all " = *" $platform "* ]] || { echo "$platform is not one of: $all" >&2 && exit 2; }
    echo "== $platform"
    start=$SECONDS outcome=ok
    bash "$0" --one "$platform" || outcome=FAILED status=1
    summary+=$(printf '\n%-10s %-6s %4d s' "$platform" $outcome $((SECONDS - start)))
done
echo "== summary$summary"
exit $status
