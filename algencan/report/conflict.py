"""Which limits conflict in an infeasible problem, and how far one of them must move.

At a stationary point of the violation v, the weights w = (v, −Jᵀv) on the constraints and the bounds are a certificate:
the weighted gradients cancel, and yet the weighted limits are missed by ‖v‖². So no small move helps, and a limit
that is to end the conflict alone must move by ‖v‖² / |w| at least.
"""

import time
from dataclasses import dataclass

import numpy as np

from algencan.options import Options
from algencan.report.point import Point, Vector, largest_first, row_sizes
from algencan.report.relaxation import least_move
from algencan.report.text import counted, printable, table

SHOWN = 8
#: A weight below this share of the largest is taken for rounding.
NEGLIGIBLE = 1e-5
#: The trial solves may take twice as long as the solve did, or this many seconds.
TRIAL_SECONDS = 3.0


@dataclass
class Suspect:
    #: Among the constraints followed by the variables.
    index: int
    #: +1 if the limit must rise, -1 if it must fall.
    side: int
    limit: float
    weight: float
    estimate: float
    #: What a trial solve found: the move that is enough, inf if none was, or None if there was no verdict.
    move: float | None = None


def describe_conflict(point: Point, options: Options, seconds: float) -> list[str]:
    suspects = rank(point)
    if not suspects:
        return [
            "Infeasible when it was solved, but this problem's constraints hold or can't be evaluated at the point."
        ]
    deadline = time.monotonic() + max(TRIAL_SECONDS, 2 * seconds)
    shown = tried(point, suspects, options, deadline)[:SHOWN]
    is_linear = point.model.linear_constraints
    verdict = "Infeasible" if is_linear else "Locally infeasible"
    subject = f"{len(suspects):,} limits conflict" if len(suspects) > 1 else "one limit can't be met"
    lines = [f"{verdict}: {subject}, and the violation stays at {np.abs(point.excess).max():.3g}. Look first at:"]
    lines += table([_row(point, suspect, is_linear) for suspect in shown])
    lines += [f"  and {counted(len(suspects) - len(shown), 'other limit')}"] * (len(suspects) > len(shown))
    if is_linear:
        return [*lines, "The constraints are linear, so no point at all is feasible. Correct or relax these limits."]
    return [
        *lines,
        "The finding is local: unless the constraints are convex, a feasible point may lie elsewhere.",
        "Correct or relax these limits; if they are right, try another start, or algencan.multistart.",
    ]


def certificate(point: Point) -> Vector:
    pull = point.excess @ point.jacobian
    is_held = point.room(pull) <= 1e-8 * np.maximum(1.0, np.abs(point.x))
    return np.concatenate([point.excess, np.where(is_held, -pull, 0.0)])


def rank(point: Point) -> list[Suspect]:
    """The limits of the certificate, the likeliest mistakes first."""
    weights, m = certificate(point), point.problem.m
    if not np.isfinite(weights).all() or not weights.any():
        return []
    sizes = row_sizes(point.normals)
    forces = np.abs(weights) * np.where(sizes > 1e-6, sizes, 1.0)
    limits = np.where(weights > 0, point.upper, point.lower)
    is_member = (np.abs(weights) > NEGLIGIBLE * np.abs(weights).max()) | (forces > NEGLIGIBLE * forces.max())
    is_equality = point.lower == point.upper
    is_structure = (limits == 0) & np.where(np.arange(len(limits)) < m, is_equality, ~is_equality & (weights < 0))
    is_data = is_member & ~is_structure
    inequalities = largest_first(forces, is_data & ~is_equality)
    equalities = largest_first(np.abs(weights * limits), is_data & is_equality)
    places = {index: place for group in (inequalities, equalities) for place, index in enumerate(group)}
    order = sorted(places, key=places.__getitem__) + largest_first(forces, is_member & is_structure)
    gap, top = point.excess @ point.excess, np.abs(weights).max()
    return [
        Suspect(i, int(np.sign(weights[i])), limits[i], abs(weights[i]) / top, gap / abs(weights[i])) for i in order
    ]


def tried(point: Point, suspects: list[Suspect], options: Options, deadline: float) -> list[Suspect]:
    """Try the first suspects one by one, and put those last that don't end the conflict alone."""
    for suspect in suspects[:SHOWN]:
        if (seconds := deadline - time.monotonic()) > 0:
            suspect.move = least_move(point, suspect.index, suspect.side, options.feasibility_tolerance, seconds)
    return sorted(suspects[:SHOWN], key=lambda suspect: suspect.move == np.inf)


def _row(point: Point, suspect: Suspect, is_linear: bool) -> list[str]:
    index, verb = suspect.index, "raise" if suspect.side > 0 else "lower"
    relation = "=" if point.lower[index] == point.upper[index] else "<=" if suspect.side > 0 else ">="
    if suspect.move is None:
        remedy = f"{verb} it by {'at least' if is_linear else 'roughly'} {suspect.estimate:.3g}"
    elif suspect.move == np.inf:
        remedy = f"{verb} it, with others: alone it was not enough"
    else:
        remedy = (
            f"{verb} it by {suspect.move:.6g}, to {suspect.limit + suspect.side * suspect.move:.6g}: that is enough"
        )
    kind = "constraint" if index < point.problem.m else "bound"
    statement = f"{printable(point.name(index))} {relation} {suspect.limit:.6g}"
    return [kind, statement, f"weight {suspect.weight:.2g}", remedy]
