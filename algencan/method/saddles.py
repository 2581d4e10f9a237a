"""Finds where to go on from a KKT point that is not a minimiser."""

from collections.abc import Iterator

from algencan.method.run import Run, Vector


def ways_down(run: Run) -> Iterator[Vector]:
    """Points from which a new descent should end lower than the state, which is a KKT point."""
    check, x = run.toolbox.curvature_check, None
    if run.state.program.model.approximate_hessian:
        return
    direction = check.negative_direction()
    if direction is not None:
        x = run.state.x
        yield x + 0.1 * direction
        yield x - 0.1 * direction
    elif check.widen_reach():
        yield run.state.x
