"""The first point of a solve, and the scales that are taken there."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from algencan.core.scaling import paper_scales, rescale, set_test_scales, working_scales
from algencan.method.run import Answer, Run, Vector
from algencan.problem import Problem


def read_start(problem: Problem, start: Any) -> tuple[Answer, float | None]:
    """The point, multipliers and penalty that `start` stands for: nothing, a point, or an earlier result."""
    if start is None:
        known = problem.multipliers0 is not None and problem.multipliers0.any()  # modelling tools write 0 for unknown
        return Answer(problem.x0, problem.multipliers0 if known else None), None
    if not isinstance(start, Mapping):
        return Answer(_vector(start, problem.n, "start"), None), None
    x, multipliers = _vector(start["x"], problem.n, "start.x"), start.get("multipliers")
    if multipliers is None or start.get("status") in (1, 7):  # a certificate of infeasibility, or nothing at all
        return Answer(x, None), None
    answer = Answer(x, _vector(multipliers, problem.m, "start.multipliers"))
    if "objective_scale" in start and "constraint_scales" in start:
        scales = float(start["objective_scale"]), _vector(start["constraint_scales"], problem.m, "start's scales")
        answer = answer._replace(scales=scales)
    return answer, start.get("penalty") or None


def _vector(values: Any, size: int, label: str) -> Vector:
    try:
        vector = np.asarray(values).astype(float, casting="same_kind").reshape(-1)
    except (TypeError, ValueError):
        raise TypeError(f"{label} must hold real numbers") from None
    if len(vector) != size:
        raise ValueError(f"{label} has {len(vector)} values, but the problem needs {size}")
    if not np.isfinite(vector).all():
        index = int(np.argmin(np.isfinite(vector)))
        raise ValueError(f"{label}[{index}] is {vector[index]}")
    return vector


def variable_units(problem: Problem) -> Vector | None:
    """The user's scales of the variables, as powers of two."""
    return None if problem.variable_scales is None else np.exp2(-np.round(np.log2(problem.variable_scales)))


def begin(run: Run, problem: Problem) -> bool:
    """Put the state at the start, or near it if need be, and scale it. Returns whether it could be evaluated."""
    state, start = run.state, run.start
    moved = not state.move_to(start.x, start.multipliers)
    if moved:
        if not any(state.move_to(x) for x in _points_near(problem, start.x)):
            return False
        run.start = Answer(state.x, None)
    if run.monitor.lowest.empty:
        test_scales, run.scales = _scales(run, problem)
        # The test is scaled by the gradients at the user's start, so without them it stays unscaled.
        run.test_scales = (1.0, np.ones(problem.m)) if moved else test_scales
    set_test_scales(state.program, *run.test_scales)
    rescale(state, *run.scales)
    if run.options.strategy == "paper":
        state.target, state.far = run.options.objective_target or -1e12, 0.0
    else:  # a huge objective may come from units, or from huge limits
        state.target = run.options.objective_target or -1e15 * max(1.0, run.scales[0])
        state.far = 0.0 if run.options.objective_target else 1e3 * max(1.0, state.program.largest_limit)
    run.monitor.record_start()
    return True


def _scales(run: Run, problem: Problem) -> tuple[tuple[float, Vector], tuple[float, Vector]]:
    """The scales of the stopping test, and those that the solver works with."""
    if not run.options.scale:
        test = working = 1.0, np.ones(problem.m)
    elif run.start.scales is not None:  # a warm solve is held to the same test as the one that it goes on from
        test = working = run.start.scales
    else:
        test = paper_scales(run.state)
        working = test if run.options.strategy == "paper" else working_scales(run.state)
    if problem.objective_scale is not None or problem.constraint_scales is not None:
        rows = working[1] if problem.constraint_scales is None else problem.constraint_scales
        working = problem.objective_scale or working[0], rows
    return test, working


def scattered_points(x: Vector) -> Iterator[Vector]:
    """A few points around x, the same on every run."""
    phases = np.arange(1.0, len(x) + 1) ** 2
    for count, share in enumerate((0.3, 1.0, 0.3, 1.0, 3.0, 1.0), 1):
        yield x + share * np.maximum(1.0, np.abs(x)) * np.sin(7.31 * count * phases)


def _points_near(problem: Problem, x: Vector) -> Iterator[Vector]:
    """Ever further from x and off its bounds, in the same directions on every run."""
    x = np.clip(x, problem.lower, problem.upper)
    size = np.minimum(np.maximum(1.0, np.abs(x)), 0.5 * (problem.upper - problem.lower))
    generator = np.random.default_rng(0)
    for share in 1e-2, 1e-1, 1.0, 1e-5, 10.0:
        steps = generator.uniform(0.5, 1.0, (4, len(x))) * share * size
        steps[1] *= -1
        steps[2:] *= generator.choice([-1.0, 1.0], (2, len(x)))
        for step in steps:
            outside = (x + step < problem.lower) | (x + step > problem.upper)
            yield np.where(outside, x - step, x + step)
