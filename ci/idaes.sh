#!/bin/sh
# Usage: ci/idaes.sh [TEST_PATH...]. Runs IDAES's own tests with conda-forge's Ipopt and with algencan, and lists those
# that pass only with Ipopt. Paths start in the package idaes; by default, the unit models and the columns.
set -eu
cd "$(dirname "$0")/.."
root=$PWD work=$PWD/build/idaes
[ $# -gt 0 ] || set -- models/unit_models/tests models_extra/column_models/tests
mkdir -p "$work"
sh ci/conda.sh "$work/ipopt" linux-64 ipopt
"${PYTHON:-python3}" -m venv "$work/venv"
"$work/venv/bin/pip" install --quiet --disable-pip-version-check . idaes-pse pytest
cd "$work"
export PATH="$work/venv/bin:$PATH:$work/ipopt/bin" PYTHONPATH="$root/ci" IDAES_DATA="${IDAES_DATA:-$work/data}"
package=$(python -c 'import idaes; print(idaes.__path__[0])')
for solver in ipopt algencan; do
    (cd "$package" && pytest -q --tb=short -p idaes_solver --solver $solver --junitxml "$work/$solver.xml" "$@") \
        >$solver.log 2>&1 &
done
wait
python -m idaes_solver ipopt.xml algencan.xml
