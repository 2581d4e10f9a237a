"""Checks from afar a point that short steps take for a solution: a stair or a plateau would deceive those."""

import numpy as np

from algencan.callbacks.conversion import Mask, Vector
from algencan.callbacks.roughness import irregular_step
from algencan.method.black_box.view import View

# As shares of the variables' sizes.
WIDE = 1e-2  # a step that spans the stairs of a function that is good to a few digits
DISTANCES = 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0  # how far a plateau is searched for its edge
LOPSIDED = 0.3  # at a smooth minimum, the two sides of a wide step differ by less than this share of their rise
SLIGHT = 1e-7  # of the terms' size: a change that the error of differences can explain


def is_lopsided(view: View, sizes: Vector) -> bool:
    """Whether a wide step to either side shows a slope that the short ones did not."""
    step, weights = WIDE * irregular_step(sizes), np.append(1.0, view.multipliers)
    step[np.minimum(view.box.upper - view.x, view.x - view.box.lower) < np.abs(step)] = 0
    if not step.any():
        return False
    points = [view.box.clip(view.x + step), view.box.clip(view.x - step)]
    ahead, behind = (view.model.survey.samples(points) - view.values) @ weights
    slight = SLIGHT * np.abs(weights) @ (np.abs(view.values) + np.abs(view.slopes) @ sizes)
    return bool(abs(ahead - behind) > LOPSIDED * abs(ahead + behind) + slight)


def beyond_plateau(view: View, is_idle: Mask, sizes: Vector) -> Vector | None:
    """Look for a lower point along the variables that have no effect here. If all is flat, the survey notes that.

    They move together, and then one by one, unless that has shown the objective simply not to use them.
    """
    survey, has_changed, columns = view.model.survey, False, np.flatnonzero(is_idle & view.box.movable)
    if not len(columns):
        return None
    is_all = not len(view.row_lower) and len(columns) == view.box.movable.sum()
    together = np.where(is_idle, irregular_step(sizes), 0.0)
    for directions in [together[None], np.diag(together)[columns]][: len(columns)]:
        for distance in DISTANCES:
            points = [view.box.clip(view.x + side * distance * each) for each in directions for side in (1, -1)]
            values = survey.samples(points)
            has_changed |= bool((values[:, 0] != view.values[0]).any())
            is_allowed = np.array([(view.excess(each) <= view.excess(view.values)).all() for each in values])
            objectives = np.where(is_allowed & np.isfinite(values).all(axis=1), values[:, 0], np.inf)
            if objectives.min() < view.values[0] - SLIGHT * abs(view.values[0]):
                return points[int(objectives.argmin())]
        if not (has_changed or is_all):
            return None
    if is_all and not has_changed and not view.journal.iterations:
        survey.is_flat = view.model.misleading = True
    return None
