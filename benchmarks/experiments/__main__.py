"""The experiments of the paper's section 6: both strategies and Ipopt on a collection of problems.

    python benchmarks/experiments FOLDER      the .nl or .nl.xz files in it
    python benchmarks/experiments cutest      the CUTEst problems of the optiprofiler package

Interrupt it at any time: the same command goes on where it stopped.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before any BLAS is loaded

import argparse
import json
import platform
import re
import sys
import tempfile
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path
from typing import Any

import ipopt
import tables
from cutest import Cutest
from nl_files import NlFiles
from runs import SOLVERS, append_row, read_rows, run_all
from tqdm import tqdm

ROOT = Path(__file__).resolve().parents[2]
PICTURE = "profile.png"
#: The part of a page that the results replace.
MARKED = re.compile(r"(?<=<!-- results: begin -->\n).*(?=<!-- results: end -->)", re.DOTALL)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "experiments", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", help="a folder, or the word cutest")
    parser.add_argument("--seconds", type=float, default=2.0, help="the time limit of one solve (default: 2)")
    parser.add_argument("--jobs", type=int, default=min(2, os.cpu_count() or 1), help="solves at a time (default: 2)")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="names to take, such as 'HS*'")
    parser.add_argument("--max-size", type=int, default=100, help="the most variables, or constraints, with cutest")
    parser.add_argument("--out", type=Path, default=ROOT / "build/experiments", help="for the rows, tables and profile")
    parser.add_argument("--again", nargs="+", default=[], choices=SOLVERS, help="forget these solvers' earlier rows")
    parser.add_argument("--page", type=Path, help="also rewrite the results in this page, and the profile beside it")
    arguments = parser.parse_args()
    if not (0 < arguments.seconds < 1e6 and arguments.jobs > 0):
        parser.error("--seconds and --jobs must be positive and finite")
    if arguments.page and not (arguments.page.is_file() and MARKED.search(arguments.page.read_text("utf-8"))):
        parser.error(f"{arguments.page} has no lines <!-- results: begin --> and <!-- results: end -->")
    return arguments


def open_rows(arguments: argparse.Namespace) -> Path:
    """The file of rows, less those to forget. Rows from another collection or time limit must not be mixed in."""
    arguments.out.mkdir(parents=True, exist_ok=True)
    path, record = arguments.out / "rows.csv", arguments.out / "settings.json"
    source = arguments.problems if arguments.problems == "cutest" else str(Path(arguments.problems).resolve())
    settings = {"problems": source, "seconds": arguments.seconds}
    kept = [row for row in read_rows(path) if row.solver not in arguments.again]
    if kept and record.exists() and (earlier := json.loads(record.read_text())) != settings:
        raise SystemExit(f"{arguments.out} holds a run with {earlier}: choose another --out, or remove it")
    record.write_text(json.dumps(settings))
    if arguments.again:
        path.unlink()
        read_rows(path)
        for row in kept:
            append_row(path, row)
    return path


def processor() -> str:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    return found[1] if (found := re.search(r"model name\s*: (.*)", details)) else platform.machine()


def setup(collection: Any, count: int, arguments: argparse.Namespace) -> str:
    options = " and ".join(f"`{name}={value}`" for name, value in ipopt.OPTIONS.items())
    return tables.paragraph(
        f"{count:,} problems, with {arguments.seconds:g} s for each solve, on one thread, {arguments.jobs} at a time, "
        f"on {processor()} ({os.cpu_count()} cores, {platform.system()}). algencan {version('algencan')} with its "
        f"default options; Ipopt {ipopt.version()} with MUMPS and the OpenBLAS of the CasADi {version('casadi')} "
        f"wheel, and its default options but for {options}. {collection.evaluations}"
    )


def main(scratch: Path) -> None:
    arguments = parse_arguments()
    is_cutest = arguments.problems == "cutest"
    collection = Cutest(arguments.max_size) if is_cutest else NlFiles(Path(arguments.problems), scratch)
    names = [name for name in collection.names if any(fnmatchcase(name, pattern) for pattern in arguments.only)]
    if not names:
        raise SystemExit(f"no problem's name matches {' or '.join(arguments.only)}")
    path = open_rows(arguments)
    done = {(row.problem, row.solver) for row in read_rows(path)}
    tasks = [(name, solver) for name in names for solver in SOLVERS if (name, solver) not in done]
    print(f"{len(tasks):,} of {len(names) * len(SOLVERS):,} solves to do; the rows are in {path}", flush=True)
    tqdm.monitor_interval = 0  # its thread would not survive a fork
    for row in tqdm(run_all(collection, tasks, arguments.seconds, arguments.jobs), total=len(tasks), disable=None):
        append_row(path, row)

    chosen = set(names)
    problems = tables.by_problem(row for row in read_rows(path) if row.problem in chosen)
    text = f"{setup(collection, len(problems), arguments)}\n\n{tables.markdown(problems, PICTURE)}\n"
    (arguments.out / "tables.md").write_text(text, "utf-8")
    tables.draw_profile(problems, arguments.out / PICTURE)
    if page := arguments.page:
        page.write_text(MARKED.sub(lambda _: f"\n{text}\n", page.read_text("utf-8")), "utf-8")
        page.with_name(PICTURE).write_bytes((arguments.out / PICTURE).read_bytes())
    print(f"The tables are in {page or arguments.out / 'tables.md'}")


if __name__ == "__main__":
    try:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder))
    except KeyboardInterrupt:
        print("Interrupted. The same command, without --again, goes on from here.", file=sys.stderr)
        sys.exit(130)
