"""Runs algencan and Ipopt on sets of problems, checks every answer, and prints the README's table.

    python benchmarks/experiments                the sets small, large and grids, built from public packages
    python benchmarks/experiments SET_OR_FOLDER  some of those, or the .nl or .nl.xz files in a folder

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

import ipopt
import sets
import tables
from nl_files import NlFiles, files_in
from runs import SOLVERS, append_row, read_rows, run_all
from tqdm import tqdm

ROOT = Path(__file__).resolve().parents[2]
PICTURE = "profile.png"
FOLDER_SECONDS = 2.0
#: The part of a page that the results replace.
MARKED = re.compile(r"(?<=<!-- results: begin -->\n).*(?=<!-- results: end -->)", re.DOTALL)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "experiments", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=list(sets.SETS), help="small, large, grids, or a folder")
    parser.add_argument("--seconds", type=float, help="the time limit of one solve (default: 5, 20 and 120; else 2)")
    parser.add_argument("--jobs", type=int, default=min(2, os.cpu_count() or 1), help="solves at a time (default: 2)")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="names to take, such as 'HS*'")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take only each K-th problem")
    parser.add_argument("--out", type=Path, default=ROOT / "build/experiments", help="for the problems and the rows")
    parser.add_argument("--again", nargs="+", default=[], choices=SOLVERS, help="forget these solvers' earlier rows")
    parser.add_argument("--page", type=Path, help="also run the paper's experiments, and write them into this page")
    arguments = parser.parse_args()
    if not ((arguments.seconds is None or 0 < arguments.seconds < 1e6) and min(arguments.jobs, arguments.every) > 0):
        parser.error("--seconds, --jobs and --every must be positive and finite")
    if arguments.page and len(arguments.problems) != 1:
        parser.error("--page takes one set or folder")
    if arguments.page and not (arguments.page.is_file() and MARKED.search(arguments.page.read_text("utf-8"))):
        parser.error(f"{arguments.page} has no lines <!-- results: begin --> and <!-- results: end -->")
    return arguments


def open_rows(out: Path, folder: Path, seconds: float, again: list[str]) -> Path:
    """The file of rows, less those to forget. Rows from another folder or time limit must not be mixed in."""
    out.mkdir(parents=True, exist_ok=True)
    path, record = out / "rows.csv", out / "settings.json"
    settings = {"problems": str(folder.resolve()), "seconds": seconds}
    kept = [row for row in read_rows(path) if row.solver not in again]
    if kept and record.exists() and (earlier := json.loads(record.read_text())) != settings:
        raise SystemExit(f"{out} holds a run with {earlier}: choose another --out, or remove it")
    record.write_text(json.dumps(settings))
    if again:
        path.unlink()
        read_rows(path)
        for row in kept:
            append_row(path, row)
    return path


def processor() -> str:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    return found[1] if (found := re.search(r"model name\s*: (.*)", details)) else platform.machine()


def setup(count: int, seconds: float, jobs: int) -> str:
    options = " and ".join(f"`{name}={value}`" for name, value in ipopt.OPTIONS.items())
    return tables.paragraph(
        f"{count:,} problems, with {seconds:g} s for each solve, on one thread, {jobs} at a time, "
        f"on {processor()} ({os.cpu_count()} cores, {platform.system()}). algencan {version('algencan')} with its "
        f"default options; Ipopt {ipopt.version()} with MUMPS and the OpenBLAS of the CasADi {version('casadi')} "
        f"wheel, and its default options but for {options}. {NlFiles.evaluations}"
    )


def run_set(name: str, arguments: argparse.Namespace, scratch: Path) -> list[tables.Runs]:
    def choose(names: list[str]) -> list[str]:
        return [name for name in names if any(fnmatchcase(name, each) for each in arguments.only)][:: arguments.every]

    if name in sets.SETS:
        out, seconds = arguments.out / name, arguments.seconds or sets.SETS[name].seconds
        names = sets.build(name, folder := out / "problems", choose, arguments.jobs)
    else:
        folder, seconds = Path(name), arguments.seconds or FOLDER_SECONDS
        out, names = arguments.out / folder.resolve().name, choose(sorted(files_in(folder)))
    if not names:
        raise SystemExit(f"{name} has no .nl or .nl.xz file whose name matches {' or '.join(arguments.only)}")
    path = open_rows(out, folder, seconds, arguments.again)
    done = {(row.problem, row.solver) for row in read_rows(path)}
    solvers = [solver for solver in SOLVERS if arguments.page or solver != "paper"]
    tasks = [(problem, solver) for problem in names for solver in solvers if (problem, solver) not in done]
    print(f"{len(tasks):,} of {len(names) * len(solvers):,} solves to do; the rows are in {path}", flush=True)
    for row in tqdm(run_all(NlFiles(folder, scratch), tasks, seconds, arguments.jobs), name, len(tasks), disable=None):
        append_row(path, row)

    problems = tables.by_problem((row for row in read_rows(path) if row.problem in names), solvers)
    if page := arguments.page:
        text = f"{setup(len(problems), seconds, arguments.jobs)}\n\n{tables.markdown(problems, PICTURE)}\n"
        page.write_text(MARKED.sub(lambda _: f"\n{text}\n", page.read_text("utf-8")), "utf-8")
        tables.draw_profile(problems, page.with_name(PICTURE))
    return problems


def main(scratch: Path) -> None:
    arguments = parse_arguments()
    tqdm.monitor_interval = 0  # its thread would not survive a fork
    titles = {name: sets.SETS[name].title if name in sets.SETS else f"in {name}" for name in arguments.problems}
    results = {title: run_set(name, arguments, scratch) for name, title in titles.items()}
    print(f"\n{tables.headline(results)}\n\nIpopt {ipopt.version()} with MUMPS, on {processor()}.")


if __name__ == "__main__":
    try:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder))
    except KeyboardInterrupt:
        print("Interrupted. The same command, without --again, goes on from here.", file=sys.stderr)
        sys.exit(130)
