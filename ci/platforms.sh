#!/bin/bash
# Usage: ci/platforms.sh [PLATFORM...]. Builds the last commit for other Pythons, compilers and machines, and runs the
# tests that need no extra. By default it takes all of these; the functions below say what each one is.
all="newest middle oldest arm-c windows-c arm windows"
# It runs on Debian 12 for x86-64. ARM and Windows need `ci/system-packages.sh foreign`, and ci/requirements.txt.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
kept=$root/build/platforms
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1 WINEPREFIX=$kept/wine WINEDEBUG=-all QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
unset PYTHONPATH
optimization=${OPTIMIZATION:-0} # an optimised build takes three times as long
read -ra tests <<<"${TESTS:-tests --ignore=tests/docs}"

newest() { native 3.14 clang; }
middle() { native 3.13 gcc; }
oldest() { native 3.12 gcc numpy==2.0.0 scipy==1.13.1; }
arm-c() { c_tests aarch64-linux-gnu-gcc qemu-aarch64 -Wl,--wrap=pthread_create; }
windows-c() { c_tests x86_64-w64-mingw32-gcc wine -Wl,--wrap=__imp__beginthreadex; }

arm() { # emulated, all tests would take hours
    read -ra tests <<<"${TESTS:-tests/linalg/test_ldl.py tests/method tests/reformulations tests/slopes}"
    sh ci/conda.sh "$kept/arm" linux-aarch64 python=3.14
    foreign manylinux_2_28_aarch64 3.14 compiled.so aarch64-linux-gnu-gcc -fPIC -pthread -I"$kept/arm/include/python3.14"
    PYTHONPATH=$PWD/../site run_tests qemu-aarch64 "$kept/arm/bin/python3.14"
}

windows() { # Wine's own C library lacks functions that NumPy calls, so Microsoft's comes from conda-forge
    sh ci/conda.sh "$kept/windows" win-64 python=3.11 ucrt # later ones ask Wine for a part of WMI that it lacks
    foreign win_amd64 3.11 compiled.pyd x86_64-w64-mingw32-gcc -DMS_WIN64= -static-libgcc \
        -I"$kept/windows/include" "$kept/windows/python311.dll"
    PYTHONPATH=Z:$PWD/../site WINEDLLOVERRIDES=ucrtbase=n WINEPATH=Z:$kept/windows/Library/bin \
        run_tests wine "$kept/windows/python.exe" </dev/null 2>&1 | cat
}

# Usage: native PYTHON COMPILER [REQUIREMENT...]. It installs from a git URL, as a user would.
native() {
    sh ci/conda.sh "$kept/python$1" linux-64 "python=$1"
    "$kept/python$1/bin/python" -m venv "$work/venv"
    CC=$2 "$work/venv/bin/pip" install -Csetup-args=-Doptimization="$optimization" "git+file://$PWD" pytest "${@:3}"
    "$2" --version | sed 1q
    "$work/venv/bin/python" ci/installed.py
    run_tests "$work/venv/bin/python"
}

# Usage: foreign WHEEL_TAG PYTHON MODULE_FILE COMPILER FLAG... Puts the package and its requirements into ../site.
# Meson can't question an emulated Python, so it only runs Cython, and the compiler is called here.
foreign() {
    python3 -m pip install --no-compile --target ../site --only-binary :all: --platform "$1" --python-version "$2" \
        numpy scipy tqdm pytest colorama
    meson setup ../build >/dev/null
    ninja -C ../build -t targets all | sed -n 's/: cython_COMPILER$//p' | xargs ninja --quiet -C ../build
    cp -r algencan ../site
    "$4" -shared -std=c11 -O"$optimization" -ffp-contract=off -Wno-psabi -o "../site/algencan/$3" \
        -Icsrc -I../build/algencan -I../site/numpy/_core/include -DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION \
        csrc/*/*.c $(find ../build -name '*.pyx.c') "${@:5}" -lm
}

# Usage: run_tests PYTHON...
run_tests() {
    "$@" -P -c 'import sys, numpy, scipy; print(sys.version, sys.platform, numpy.__version__, scipy.__version__)'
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
