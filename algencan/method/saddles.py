"""Finds where to go on from a KKT point that is not a minimiser."""

from collections.abc import Iterator

import numpy as np

from algencan.method.points import Vector
from algencan.method.run import Run

# With no exact Hessian, curvature is measured by differences along at most this many directions.
MOST_PROBES = 10


def ways_down(run: Run) -> Iterator[Vector]:
    """Points from which a new descent should end lower than the state, which is a KKT point."""
    check = run.toolbox.curvature_check
    program = run.state.program
    if not program.model.approximate_hessian:
        direction = check.negative_direction()
        step = check.newton_step() if direction is None and program.objective_scale else None
    elif program.objective_scale:
        direction, step = _probe(run)
    else:  # the feasibility problem is cheap to start again, from a point in no special position
        direction, step = np.sin(1 + 7.31 * np.arange(program.n) ** 2) * np.maximum(1, np.abs(run.state.x)), None
    if direction is not None:
        x = run.state.x
        for length in 0.1, -0.1:
            if (run.state.projected(x + length * direction) != x).any():
                yield x + length * direction
    elif step is not None and run.state.widen_reach(step):
        yield run.state.x + step


def lower_point(run: Run) -> Vector | None:
    """A point that proves the state's gradient to be small only through its units, if there is one.

    It is sought by steepest descent in the variables' own sizes, and only where the unit-free test was not met.
    """
    state, model = run.state, run.state.program.model
    size = state.objective_size / state.program.objective_scale
    slight = 100 * max(run.options.optimality_tolerance, model.derivative_error)
    if state.gap <= 10 * slight * state.objective_size:
        return None
    x, multipliers, gradient = state.x, state.multipliers, state.lagrangian_gradient + state.bound_multipliers
    level, sizes = state.objective + state.constraints @ multipliers, np.abs(x) + (x == 0)
    if not gradient.any():
        return None
    direction = -sizes * (gradient * sizes / np.abs(gradient * sizes).max())
    for length in 0.1 ** np.arange(1, 8):
        trial = state.projected(x + length * direction)
        promised = gradient @ (x - trial)
        if promised < 10 * slight * size:
            break
        objective, constraints = model.values_at(trial)
        if objective + constraints @ multipliers <= level - 0.5 * promised:
            return trial
    return None


def _probe(run: Run) -> tuple[Vector | None, Vector | None]:
    """A direction of negative curvature, or else a Newton step, from the Hessian's differences on the active set."""
    state = run.state
    x, size = state.x, np.maximum(1.0, np.abs(state.x))
    basis = _tangents(run, size)
    if not len(basis):
        return None, None
    slopes = basis @ state.lagrangian_gradient
    hessian, noise = _reduced_hessian(run, x, basis)
    if not np.isfinite(hessian).all():
        return None, None
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), max(noise, 1e-300)))
    values, vectors = np.linalg.eigh(scale[:, None] * hessian * scale)
    lowest = scale * vectors[:, 0]
    if values[0] < -1e-3 * np.abs(values).max() and values[0] < -10 * noise * (lowest @ lowest):
        direction = lowest @ basis
        return direction / np.abs(direction / size).max(), None
    if state.program.model.derivative_error:
        return None, None
    return None, -(scale * (vectors @ (vectors.T @ (scale * slopes) / np.maximum(values, 1e-6)))) @ basis


def _tangents(run: Run, size: Vector) -> Vector:
    """Rows that keep the active limits, orthonormal in the variables' sizes, and as near the axes as they can be."""
    check, n = run.toolbox.curvature_check, len(size)
    if not check.prepare_projection():
        return np.zeros((0, n))
    seeds = np.eye(n) if n <= 100 else np.random.default_rng(0).standard_normal((MOST_PROBES, n))
    remainders = np.array([check.project(seed / size) / size for seed in seeds])
    basis: list[Vector] = []
    while len(basis) < MOST_PROBES:
        lengths = np.linalg.norm(remainders, axis=1)
        if lengths.max() < 0.01:
            break
        basis.append(remainders[lengths.argmax()] / lengths.max())
        remainders -= np.outer(remainders @ basis[-1], basis[-1])
    return np.reshape(basis, (-1, n)) * size


def _reduced_hessian(run: Run, x: Vector, basis: Vector) -> tuple[Vector, float]:
    """The Lagrangian's Hessian on the basis, and the noise in its entries. Stays inside the bounds."""
    state, model = run.state, run.state.program.model
    multipliers, step = state.multipliers, model.value_error**0.25
    margin = 2 * step * np.abs(basis).max(axis=0)
    centre = state.projected(state.projected(x + margin) - 2 * margin) + margin

    def gradient(move: Vector) -> Vector:
        objective_gradient, jacobian = model.derivatives_at(state.projected(centre + move))
        return objective_gradient + jacobian.T @ multipliers

    def value(move: Vector) -> float:
        objective, constraints = model.values_at(state.projected(centre + move))
        return objective + float(constraints @ multipliers)

    centre = np.where(np.abs(centre - x) <= 1e-3 * margin, x, centre)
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
    magnitude = abs(state.objective) + np.abs(multipliers) @ np.abs(state.constraints)
    return hessian, 10 * step**2 * float(magnitude)
