"""Time what `import algencan` costs beyond the parts of NumPy and SciPy that it loads."""

import subprocess
import sys

REPEATS = 9
LIST = "import sys, algencan; print(*(name for name in sys.modules if name.split('.')[0] in ('numpy', 'scipy')))"
TIME = """
import importlib, sys, time
start = time.perf_counter()
for name in sys.argv[1:]:
    importlib.import_module(name)
middle = time.perf_counter()
import algencan
print(middle - start, time.perf_counter() - middle)
"""


def run(program: str, *arguments: str) -> list[str]:
    return subprocess.check_output([sys.executable, "-P", "-c", program, *arguments], text=True).split()


if __name__ == "__main__":
    parts = [name for name in run(LIST) if "._" not in name]
    theirs, ours = zip(*(map(float, run(TIME, *parts)) for _ in range(REPEATS)), strict=True)
    print(f"NumPy and SciPy: {1000 * min(theirs):.0f} ms; algencan: {1000 * min(ours):.0f} ms more")
