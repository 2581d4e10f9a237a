"""What `verbose` prints: a live line on a terminal, a line for each iteration, and the summary."""

import os
import sys
import time
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np

from algencan.display.summary import as_summary
from algencan.display.text import counted, printable
from algencan.options import Options
from algencan.problem import Problem
from algencan.record import Record

#: The names of the values in the history's column `step`.
STEPS = ("start", "newton", "gradient", "interior", "kkt", "sqp", "bundle", "stencil")
#: Each column's title and width. The widths leave room for exponents of three digits.
COLUMNS = {
    "iter": 6, "outer": 5, "step": 9, "objective": 16, "violation": 9, "optimality": 10, "complement": 10,
    "penalty": 8, "barrier": 8, "length": 8, "shift": 8, "seconds": 8,
}  # fmt: skip
ROWS_PER_HEADING = 40
#: A solve that is over sooner than this shows no live line.
QUIET_SECONDS = 0.25


class Log:
    """The output of one solve. `close` must follow, even after an exception; `finish` includes it."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.sign, self.shows_rows = -1 if problem.maximize else 1, options.verbose > 1
        self.time_limit, self.started = options.time_limit, time.monotonic()
        self.terminal = next(filter(_is_terminal, (sys.stdout, sys.stderr)), None)
        self.latest: Mapping[str, Any] | None = None
        self.rows = self.live_width = 0
        print(_opening(problem, options), flush=True)

    def row(self, row: Mapping[str, Any]) -> None:
        """Take a row of the history, whose objective is the one that is minimised."""
        before, self.latest = self.latest, row
        if not self.shows_rows:
            return
        self.close()
        if before is not None and row["attempt"] != before["attempt"]:
            print(f"Attempt: {row['attempt']}")
        if self.rows % ROWS_PER_HEADING == 0:
            print(_aligned(list(COLUMNS)))
        self.rows += 1
        step = STEPS[row["step"]] + "*" * int(row["restoring"])
        cells = [str(row["iteration"]), str(row["outer"]), step, f"{self.sign * row['objective']:.8e}"]
        cells += [f"{row[name]:.1e}" for name in ("violation", "optimality", "complementarity")]
        cells += [f"{row[name]:.1e}" if row[name] else "-" for name in ("penalty", "barrier", "length", "shift")]
        print(_aligned([*cells, f"{row['seconds']:.{3 if row['seconds'] < 1e3 else 0}f}"]), flush=True)

    def heartbeat(self) -> None:
        """Draw the live line again."""
        seconds, row = time.monotonic() - self.started, self.latest
        if self.terminal is None or seconds < QUIET_SECONDS:
            return
        line = f"{seconds:.1f}" + (f"/{self.time_limit:g} s" if self.time_limit < np.inf else " s")
        if row is None:
            line += "  starting"
        else:
            line += f"  iter {row['iteration']}  f {self.sign * row['objective']:.6g}"
            line += f"  violation {row['violation']:.1e}  optimality {row['optimality']:.1e}"
        line = line.ljust(self.live_width)[: _columns(self.terminal) - 1]  # a line that wraps can't be overwritten
        self.live_width = len(line)
        print(f"\r{line}", end="", file=self.terminal, flush=True)

    def close(self) -> None:
        """Rub out the live line."""
        if self.live_width:
            print(f"\r{' ' * self.live_width}\r", end="", file=self.terminal, flush=True)
            self.live_width = 0

    def finish(self, result: Record) -> None:
        self.close()
        print(as_summary(result), flush=True)


def _opening(problem: Problem, options: Options) -> str:
    equalities = int(np.count_nonzero(problem.constraint_lower == problem.constraint_upper))
    bounded = int(np.count_nonzero(np.isfinite(problem.lower) | np.isfinite(problem.upper)))
    return (
        f"{'Maximising' if problem.maximize else 'Minimising'} {printable(problem.name or 'a problem')}: "
        f"{counted(problem.n, 'variable')} ({bounded:,} bounded), "
        f"{counted(problem.m, 'constraint')} ({equalities:,} with equal limits), strategy {options.strategy}"
    )


def _aligned(cells: list[str]) -> str:
    return " ".join(map(str.rjust, cells, COLUMNS.values()))


def _is_terminal(stream: TextIO | None) -> bool:
    return bool(getattr(stream, "isatty", bool)())  # a redirected stream need have no method but `write`


def _columns(terminal: TextIO) -> int:
    try:
        return os.get_terminal_size(terminal.fileno()).columns or 80
    except (OSError, ValueError):
        return 80
