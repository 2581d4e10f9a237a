"""Check the algencan that is installed beside this interpreter, as a new user would meet it outside the checkout."""

import json
import math
import shutil
import subprocess
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

import algencan

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE_COST = 9191.0594


def missing_files() -> list[str]:
    """A file that no meson.build lists is left out in silence."""
    package, source = Path(algencan.__file__).parent, ROOT / "algencan"
    if package.resolve() == source:
        raise SystemExit("this is the checkout's algencan, not an installed one")
    wanted = [path.relative_to(source) for path in source.rglob("*") if path.suffix in (".py", ".pyi", ".typed")]
    return [str(path) for path in wanted if not (package / path).exists()]


def example_cost() -> float:
    command = shutil.which("algencan", path=sysconfig.get_path("scripts"))
    if command is None:
        raise SystemExit("the command algencan is not installed")
    with TemporaryDirectory() as folder:
        shutil.copy(ROOT / "examples/power_flow.nl", folder)
        return json.loads(subprocess.check_output([command, "power_flow.nl", "--json"], cwd=folder))["fun"]


if missing := missing_files():
    raise SystemExit(f"not installed: {', '.join(missing)}")
if not math.isclose(cost := example_cost(), EXAMPLE_COST, rel_tol=1e-7):
    raise SystemExit(f"the example's cost is {cost}, not {EXAMPLE_COST}")
if not (result := algencan.minimize(lambda x: (x[0] - 2) ** 2, [0.0], bounds=[(0, 1)])).success or result.x[0] != 1:
    raise SystemExit(f"minimize failed: {result}")
print(f"{Path(algencan.__file__).parent}: complete, and solves the example")
