"""The sets of problems that are built from public packages. Each problem is written once, and kept."""

import logging
import multiprocessing
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

#: S2MPJ takes far longer than this to set a few of its problems up.
SECONDS_TO_BUILD = 120


class ProblemSet(NamedTuple):
    title: str
    #: The time limit of one solve.
    seconds: float


SETS = {
    "small": ProblemSet("small ones from CUTEst", 5.0),
    "large": ProblemSet("large ones from CUTEst", 20.0),
    "grids": ProblemSet("power grids from PGLib-OPF", 120.0),
}


def build(name: str, folder: Path, choose: Callable[[list[str]], list[str]], jobs: int) -> list[str]:
    """Return the chosen problems that have a file. Any other leaves its cause in NAME.left-out, and is not retried."""
    import pglib
    import s2mpj

    write = pglib.write if name == "grids" else s2mpj.write
    sources = pglib.catalogue() if name == "grids" else s2mpj.catalogue(large=name == "large")
    folder.mkdir(parents=True, exist_ok=True)
    chosen, known = choose(sorted(sources)), {path.stem for path in folder.iterdir() if path.suffix != ".part"}
    tasks = [(write, problem, sources[problem], folder) for problem in chosen if problem not in known]
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        list(tqdm(pool.imap_unordered(_write, tasks), f"writing {name}", len(tasks), disable=None))
    if left_out := sum((folder / f"{problem}.left-out").exists() for problem in chosen):
        print(f"{name}: {left_out} of {len(chosen)} problems can't be written; the causes are in {folder}/*.left-out")
    return [problem for problem in chosen if (folder / f"{problem}.nl").exists()]


def _write(task: tuple[Any, str, Any, Path]) -> None:
    write, name, source, folder = task

    def give_up(*_: Any) -> None:
        raise TimeoutError(f"not built in {SECONDS_TO_BUILD} s")

    logging.disable()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, SECONDS_TO_BUILD, 1)  # again and again, since S2MPJ swallows some exceptions
    try:
        write(name, source, folder / f"{name}.part")
        (folder / f"{name}.part").rename(folder / f"{name}.nl")
    except Exception as error:
        (folder / f"{name}.left-out").write_text(f"{type(error).__name__}: {error}\n")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
