"""Runs one of the methods for black boxes as an attempt."""

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.method.black_box import has_kink, is_noisy
from algencan.method.black_box.kinks import OverKinks
from algencan.method.black_box.noise import UnderNoise
from algencan.method.black_box.smooth import Smooth
from algencan.method.black_box.view import View
from algencan.method.run import Run
from algencan.status import Status

METHODS: dict[str, type[Smooth | UnderNoise | OverKinks]] = {"smooth": Smooth, "noise": UnderNoise, "kinks": OverKinks}


def follow(name: str, run: Run, x: Vector | None) -> Status:
    if x is not None and not run.go_to(x):
        return Status.STALLED
    with np.errstate(all="ignore"):
        view = View(run)
        if METHODS[name](view).solve():
            run.journal.keep_solution()
            return Status.SOLVED
    if name == "smooth":
        run.given_up = view.model.survey.is_flat
        if is_noisy(run) or has_kink(run):  # no point on the way may pass for a solution
            view.model.pin(view.x, view.slopes)
        elif view.model.updates is not None:  # what was learnt on a way that failed would mislead the next one
            view.model.updates.forget()
    else:  # short steps can't do better, but they can look for a feasible point, or far out
        run.given_up = run.journal.lowest.feasible and not view.has_run_away()
        if not run.given_up:
            view.model.pin(view.x, None)
    return Status.STALLED
