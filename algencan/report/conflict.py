"""Which limits conflict in an infeasible problem, and how far one of them must move.

At a stationary point of the violation v, the weights w = (v, −Jᵀv) on the constraints and the bounds are a certificate:
the weighted gradients cancel, and yet the weighted limits are missed by ‖v‖². So no small move helps, and a limit
that is to end the conflict alone must move by ‖v‖² / |w| at least.
"""

import time
from dataclasses import dataclass

import numpy as np

from algencan.display.text import counted, printable, table
from algencan.options import Options
from algencan.report.point import Mask, Point, Vector, largest_first, row_sizes
from algencan.report.relaxation import least_move

SHOWN = 8
#: A weight below this share of the largest is taken for rounding.
NEGLIGIBLE = 1e-5
#: The trial solves may take as long as the solve did, or this many seconds.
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
    shown = tried(point, suspects[:SHOWN], options.feasibility_tolerance, max(TRIAL_SECONDS, seconds))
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
    weights = certificate(point)
    if not np.isfinite(weights).all() or not weights.any():
        return []
    sizes = row_sizes(point.normals)
    shares = np.abs(weights) / np.abs(weights).max()
    forces = shares * np.where(sizes > 1e-6, sizes, 1.0)  # free of the rows' units
    members = np.flatnonzero((shares > NEGLIGIBLE) | (forces > NEGLIGIBLE * forces.max()))
    weights, shares, forces = weights[members], shares[members], forces[members]
    limits = np.where(weights > 0, point.upper[members], point.lower[members])
    moves = point.excess @ point.excess / np.abs(weights)
    is_row, is_equality = members < point.problem.m, (point.lower == point.upper)[members]
    scores = _suspicion(weights, forces, limits, moves, is_row, is_equality)
    order = np.lexsort((-forces, -scores))
    return [Suspect(int(members[k]), int(np.sign(weights[k])), limits[k], shares[k], moves[k]) for k in order]


def _suspicion(
    weights: Vector, forces: Vector, limits: Vector, moves: Vector, is_row: Mask, is_equality: Mask
) -> Vector:
    """Weight alone won't do: in a network, hundreds of balances weigh as much as the one capacity that fails them.

    So each limit is first ranked among its kind, and the k-th of a kind counts 1/k: a limit that stands alone is a
    likelier mistake than one of a crowd. An equation with 0 on its right is a definition or a law, and scores 0.
    """
    is_equation, asks_for_more = is_row & is_equality, weights * limits < 0
    is_sign_bound = ~is_row & ~is_equality & (limits == 0) & (weights < 0)
    smallness = moves / (moves + np.abs(limits))
    kinds = (
        # Capacities by weight; among equals the smallest first, and x ≥ 0 last.
        (~is_equation & ~asks_for_more, forces * (1 + 0.25 * smallness) * np.where(is_sign_bound, 0.5, 1)),
        # Requirements and equations by how much they put into the conflict.
        (~is_equation & asks_for_more, np.abs(weights * limits)),
        (is_equation & (limits != 0), np.abs(weights * limits)),
    )
    scores = np.zeros(len(weights))
    for is_of_kind, merits in kinds:
        ranked = largest_first(merits, is_of_kind)
        scores[ranked] = np.sqrt(forces[ranked]) / np.arange(1, len(ranked) + 1)
    would_change_sign = asks_for_more & (moves > 1.1 * np.abs(limits))
    return np.where(would_change_sign, 0.25 * scores, scores)


def tried(point: Point, suspects: list[Suspect], tolerance: float, seconds: float) -> list[Suspect]:
    """Try the suspects one by one, and put those last that don't end the conflict alone."""
    deadline = time.monotonic() + seconds
    for suspect in suspects:
        if (allowed := min(seconds / 3, deadline - time.monotonic())) > 0:
            suspect.move = least_move(point, suspect.index, suspect.side, tolerance, allowed)
    return sorted(suspects, key=lambda suspect: suspect.move == np.inf)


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
    statement = f"{printable(point.name(index))} {relation} {suspect.limit + 0.0:.6g}"
    return [kind, statement, f"weight {suspect.weight:.2g}", remedy]
