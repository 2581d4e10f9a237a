"""Finds where to go on from a KKT point that is not a minimiser."""

from collections.abc import Iterator

import numpy as np

from algencan.method.points import Vector, irregular_move
from algencan.method.run import Run

MOST_PROBES = 10  # with no exact Hessian, curvature is measured by differences along at most this many directions
MOST_AXES = 100  # up to this many variables, those directions are chosen among the axes
INDEPENDENT = 0.01  # an axis adds a direction if this share of it is left beside the others
ESCAPE = 0.1  # of the size of x: far enough from a saddle that the next descent doesn't return to it
NEGATIVE, FLAT = 1e-3, 1e-6  # the curvatures, relative to the largest, that count as negative and as 0
NOISE_MARGIN = 10  # an estimate of the noise may be too low by this factor
NEGLIGIBLE_MOVE = 1e-3  # of a stencil's width: a centre that was moved by less is only rounded


def ways_down(run: Run) -> Iterator[Vector]:
    """Points from which a new descent should end lower than the iterate, which is a KKT point."""
    check = run.toolbox.curvature_check
    program = run.program
    if not run.model.approximate_hessian:
        direction = check.negative_direction()
        step = check.newton_step() if direction is None and program.objective_scale else None
    elif program.objective_scale:
        direction, step = _probe(run)
    else:  # the feasibility problem is cheap to start again, from a point in no special position
        direction, step = irregular_move(run.iterate.x, 1), None
    if direction is not None:
        x = run.iterate.x
        for length in ESCAPE, -ESCAPE:
            if (run.iterate.projected(x + length * direction) != x).any():
                yield x + length * direction
    elif step is not None and run.test.widen_reach(step):
        yield run.iterate.x + step


def _probe(run: Run) -> tuple[Vector | None, Vector | None]:
    """A direction of negative curvature, or else a Newton step, from the Hessian's differences on the active set."""
    iterate = run.iterate
    x, size = iterate.x, np.maximum(1.0, np.abs(iterate.x))
    basis = _tangents(run, size)
    if not len(basis):
        return None, None
    slopes = basis @ iterate.lagrangian_gradient
    hessian, noise = _reduced_hessian(run, x, basis)
    if not np.isfinite(hessian).all():
        return None, None
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), max(noise, 1e-300)))
    values, vectors = np.linalg.eigh(scale[:, None] * hessian * scale)
    lowest = scale * vectors[:, 0]
    if values[0] < -NEGATIVE * np.abs(values).max() and values[0] < -NOISE_MARGIN * noise * (lowest @ lowest):
        direction = lowest @ basis
        return direction / np.abs(direction / size).max(), None
    if run.model.derivative_error:
        return None, None
    return None, -(scale * (vectors @ (vectors.T @ (scale * slopes) / np.maximum(values, FLAT)))) @ basis


def _tangents(run: Run, size: Vector) -> Vector:
    """Rows that keep the active limits, orthonormal in the variables' sizes, and as near the axes as they can be."""
    check, n = run.toolbox.curvature_check, len(size)
    if not check.prepare_projection():
        return np.zeros((0, n))
    seeds = np.eye(n) if n <= MOST_AXES else np.random.default_rng(0).standard_normal((MOST_PROBES, n))
    remainders = np.array([check.project(seed / size) / size for seed in seeds])
    basis: list[Vector] = []
    while len(basis) < MOST_PROBES:
        lengths = np.linalg.norm(remainders, axis=1)
        if lengths.max() < INDEPENDENT:
            break
        basis.append(remainders[lengths.argmax()] / lengths.max())
        remainders -= np.outer(remainders @ basis[-1], basis[-1])
    return np.reshape(basis, (-1, n)) * size


def _reduced_hessian(run: Run, x: Vector, basis: Vector) -> tuple[Vector, float]:
    """The Lagrangian's Hessian on the basis, and the noise in its entries. Stays inside the bounds."""
    iterate, model = run.iterate, run.model
    multipliers, step = iterate.multipliers, model.value_error**0.25
    margin = 2 * step * np.abs(basis).max(axis=0)
    centre = iterate.projected(iterate.projected(x + margin) - 2 * margin) + margin

    def gradient(move: Vector) -> Vector:
        objective_gradient, jacobian = model.derivatives_at(iterate.projected(centre + move))
        return objective_gradient + jacobian.T @ multipliers

    def value(move: Vector) -> float:
        objective, constraints = model.values_at(iterate.projected(centre + move))
        return objective + float(constraints @ multipliers)

    centre = np.where(np.abs(centre - x) <= NEGLIGIBLE_MOVE * margin, x, centre)
    with np.errstate(all="ignore"):
        if not model.derivative_error:
            middle = gradient(0 * x)
            hessian = np.array([basis @ (gradient(step * row) - middle) for row in basis]) / step
            return 0.5 * (hessian + hessian.T), 0.0
        level, ahead = value(0 * x), [value(step * row) for row in basis]
        hessian = np.zeros((len(basis), len(basis)))
        for i, row in enumerate(basis):
            hessian[i, i] = (ahead[i] + value(-step * row) - 2 * level) / step**2
            for j in range(i):
                both = value(step * (row + basis[j]))
                hessian[i, j] = hessian[j, i] = (both - ahead[i] - ahead[j] + level) / step**2
    magnitude = abs(iterate.objective) + np.abs(multipliers) @ np.abs(iterate.constraints)
    return hessian, NOISE_MARGIN * step**2 * float(magnitude)
