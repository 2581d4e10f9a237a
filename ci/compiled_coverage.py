"""Report the line coverage of Cython and of C from the gcov counts in a build folder, and fail if one is too low."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LEAST_PERCENT = 90
LANGUAGES = {"Cython": ("algencan", (".pyx", ".pxd")), "C": ("csrc", (".c", ".h"))}
#: The comment with which Cython begins the C code of a line.
ORIGIN = re.compile(r'\s*/\* "(.+\.p[yx][xd])":(\d+)$')


def lines_run(build: Path) -> dict[Path, dict[int, bool]]:
    """Whether each line with code ran, in any of the objects that it was compiled into."""
    files: dict[Path, dict[int, bool]] = defaultdict(dict)
    for notes in build.rglob("*.gcno"):
        gcov = subprocess.run(["gcov", "--json-format", "--stdout", notes], cwd=build, capture_output=True, check=True)
        for file in json.loads(gcov.stdout)["files"]:
            path, ran = (build / file["file"]).resolve(), defaultdict(bool)
            for line in file["lines"]:
                ran[line["line_number"]] |= line["count"] > 0
            lines = cython_lines(path, ran) if path.name.endswith(".pyx.c") else ((path, *pair) for pair in ran.items())
            for source, number, was_run in lines:
                files[source][number] = files[source].get(number, False) or was_run
    return files


def cython_lines(generated: Path, ran: dict[int, bool]) -> Iterator[tuple[Path, int, bool]]:
    """A line of Cython ran if the first statement of its C code did."""
    origin = None
    for number, text in enumerate(generated.read_text(encoding="utf-8").split("\n"), 1):
        if match := ORIGIN.match(text):
            origin = ROOT / match[1], int(match[2])
        elif text == "}":
            origin = None
        elif origin and number in ran:
            yield *origin, ran[number]
            origin = None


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
