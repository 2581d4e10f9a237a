#!/bin/sh
# Makes .venv anew, with the tools and all that the extras require, but without algencan, which takes long to compile.
set -eu
cd "$(dirname "$0")/.."
"${PYTHON:-python3}" -m venv --clear .venv
.venv/bin/python - >.venv/requirements.txt <<'END'
import tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
del project["optional-dependencies"]["torch"]  # gigabytes; its tests are skipped
for requirements in project["dependencies"], *project["optional-dependencies"].values():
    print(*(line for line in requirements if not line.startswith("algencan")), sep="\n")
END
.venv/bin/pip install --disable-pip-version-check --progress-bar off --no-compile \
    -r .venv/requirements.txt -r ci/requirements.txt "cyipopt>=1.7"
