"""Report the line coverage of Cython and of C from the gcov counts in a build folder, and fail if one is too low."""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LEAST_PERCENT = 90
LANGUAGES = {"Cython": ("algencan", (".pyx", ".pxd")), "C": ("csrc", (".c", ".h"))}


def lines_run(build: Path) -> dict[Path, dict[int, bool]]:
    """Whether each line with code ran, in any of the objects that it was compiled into."""
    files: dict[Path, dict[int, bool]] = defaultdict(dict)
    for notes in build.rglob("*.gcno"):
        gcov = subprocess.run(["gcov", "--json-format", "--stdout", notes], cwd=build, capture_output=True, check=True)
        for file in json.loads(gcov.stdout)["files"]:
            # Cython names a file from the root of its package, the compiler from the build folder.
            path = ROOT / file["file"] if file["file"].startswith("algencan/") else build / file["file"]
            lines = files[path.resolve()]
            for line in file["lines"]:
                lines[line["line_number"]] = lines.get(line["line_number"], False) or line["count"] > 0
    return files


def percent_run(files: dict[Path, dict[int, bool]], folder: str, suffixes: tuple[str, ...]) -> float:
    """Also prints the lines that were missed."""
    sources = sorted(path for path in (ROOT / folder).rglob("*") if path.suffix in suffixes)
    total = missed = 0
    for path in sources:
        if path.suffix == suffixes[0] and not files[path]:
            raise SystemExit(f"gcov knows no line of {path}")
        if numbers := sorted(number for number, ran in files[path].items() if not ran):
            print(f"{path.relative_to(ROOT)}: {len(numbers)} of {len(files[path])} lines missed:", *numbers)
        total, missed = total + len(files[path]), missed + len(numbers)
    return 100 * (1 - missed / total)


files = lines_run(Path(sys.argv[1]).resolve())
percents = {language: percent_run(files, *where) for language, where in LANGUAGES.items()}
for language, percent in percents.items():
    print(f"Line coverage of {language}: {percent:.1f}%")
if min(percents.values()) < LEAST_PERCENT:
    raise SystemExit(f"each must be at least {LEAST_PERCENT}%")
