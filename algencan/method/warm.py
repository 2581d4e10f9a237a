"""The methods that go on from a point whose multipliers are known."""

from algencan.method.attempts import interior, projected
from algencan.method.conditions import may_go_inside, may_use_faces
from algencan.method.points import Vector
from algencan.method.run import Run
from algencan.status import Status

MOST_WARM_PENALTY = 1e6  # an interior run's penalty would make active-set steps crawl
WARM_WEIGHT = 1e-3  # a barrier that keeps a good start, and still lets the active set change


def descend_warm(run: Run, x: Vector | None) -> Status:
    if may_go_inside(run) and (run.program.m or not may_use_faces(run)):
        return interior(run, x, warm_weight=WARM_WEIGHT)
    return projected(run, x, run.penalty0 and min(run.penalty0, MOST_WARM_PENALTY))


def follow_active_set(run: Run, x: Vector | None) -> Status:
    options, journal = run.options, run.journal
    if not run.test.settled and run.program.m and options.acceleration:
        run.toolbox.accelerator.run(journal, options.acceleration_iterations, "warm", run.bound_multipliers0)
    if not run.test.settled or journal.sharpen():
        return Status.ITERATION_LIMIT
    journal.keep_solution()
    return Status.SOLVED
