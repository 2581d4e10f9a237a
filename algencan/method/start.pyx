"""The first point of a solve, and the scales that are taken there."""

from algencan.core.monitor cimport START
from algencan.core.scaling cimport paper_scales, rescale, set_test_scales, working_scales
from algencan.method.run cimport new_answer

from collections.abc import Mapping

import numpy as np

from algencan.method.points import points_near
from algencan.status import Status


cdef read_start(Run run, problem, start):
    """Take the point, multipliers and penalty that `start` stands for: nothing, a point, or an earlier result."""
    cdef int n = run.state.n, m = run.state.m
    if start is None:
        known = problem.multipliers0 is not None and problem.multipliers0.any()  # modelling tools write 0 for unknown
        run.start = new_answer(problem.x0, problem.multipliers0 if known else None)
    elif not isinstance(start, Mapping):
        run.start = new_answer(vector_of(start, n, "start"), None)
    else:
        run.start = new_answer(vector_of(start["x"], n, "start.x"), None)
        # After these endings the multipliers are a certificate of infeasibility, or nothing at all.
        if start.get("multipliers") is None or start.get("status") in (Status.INFEASIBLE, Status.EVALUATION_ERROR):
            return
        run.start.multipliers = vector_of(start["multipliers"], m, "start.multipliers")
        run.warm_penalty = start.get("penalty") or None
        if "objective_scale" in start and "constraint_scales" in start:
            rows = vector_of(start["constraint_scales"], m, "start's scales")
            run.start.scales = float(start["objective_scale"]), rows


cdef vector_of(values, int size, str label):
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


cdef variable_units(problem):
    """The user's scales of the variables, as powers of two."""
    return None if problem.variable_scales is None else np.exp2(-np.round(np.log2(problem.variable_scales)))


cdef bint begin(Run run, problem) except -1:
    """Put the state at the start, or near it if need be, and scale it. Returns whether it could be evaluated."""
    state, target = run.state, run.options.objective_target
    cdef bint moved = not state.move_to(run.start.x, run.start.multipliers)
    if moved:
        for x in points_near(problem, run.start.x):
            if state.move_to(x):
                break
        else:
            return False
        run.start = new_answer(state.x, None)
    if run.monitor.lowest.empty:
        take_scales(run, problem)
        if moved:  # the test is scaled by the gradients at the user's start, so without them it stays unscaled
            run.test_scales = 1.0, np.ones(state.m)
    set_test_scales(state.program, run.test_scales[0], run.test_scales[1])
    rescale(state, run.scales[0], run.scales[1])
    if run.options.strategy == "paper":
        state.target, state.far = target or -1e12, 0
    elif target:
        state.target, state.far = target, 0
    else:  # a huge objective may come from units, or from huge limits
        state.target = -1e15 * max(1.0, state.program.objective_scale)
        state.far = 1e3 * max(1.0, state.program.largest_limit())
    run.monitor.record(START, 0, 0, 0)
    return True


cdef take_scales(Run run, problem):
    if not run.options.scale:
        run.test_scales = run.scales = 1.0, np.ones(run.state.m)
    elif run.start.scales is not None:  # a warm solve is held to the same test as the one that it goes on from
        run.test_scales = run.scales = run.start.scales
    else:
        run.test_scales = paper_scales(run.state)
        run.scales = run.test_scales if run.options.strategy == "paper" else working_scales(run.state)
    if problem.objective_scale is not None or problem.constraint_scales is not None:
        rows = run.scales[1] if problem.constraint_scales is None else problem.constraint_scales
        run.scales = problem.objective_scale or run.scales[0], rows
