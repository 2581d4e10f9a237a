#!/bin/sh
# Usage: ci/conda.sh FOLDER PLATFORM PACKAGE... Installs packages of conda-forge into FOLDER, unless it exists.
# PLATFORM is linux-64, linux-aarch64 or win-64. Without micromamba, conda's own library rattler comes from pip.
set -eu
folder=$1 platform=$2
shift 2
[ ! -d "$folder" ] || exit 0
trap '[ $? = 0 ] || rm -rf "$folder"' EXIT
export CONDA_OVERRIDE_GLIBC=2.36 CONDA_OVERRIDE_WIN=10
if command -v micromamba >/dev/null; then
    micromamba create --yes --quiet --prefix "$folder" --platform "$platform" --override-channels -c conda-forge "$@"
    exit
fi
"${PYTHON:-python3}" -m venv "$folder.tools"
"$folder.tools/bin/pip" install --quiet --disable-pip-version-check py-rattler
"$folder.tools/bin/python" - "$folder" "$platform" "$@" <<'END'
import asyncio, sys, rattler
from rattler import GenericVirtualPackage, PackageName, Version

async def main(folder, platform, *packages):
    systems = {"__win": "10"} if platform == "win-64" else {"__unix": "0", "__linux": "5", "__glibc": "2.36"}
    given = [GenericVirtualPackage(PackageName(name), Version(version), "0") for name, version in systems.items()]
    records = await rattler.solve(["conda-forge"], packages, platforms=[platform, "noarch"], virtual_packages=given)
    await rattler.install(records, folder, platform=rattler.Platform(platform), show_progress=False)

asyncio.run(main(*sys.argv[1:]))
END
