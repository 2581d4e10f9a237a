"""Solves a smooth problem: sets a run up, follows a strategy until it ends or is stopped, and checks the answer.

It is compiled, since in Python these take longer than a small problem's iterations.
"""

from libc.math cimport INFINITY

from algencan.core.iterate cimport Iterate
from algencan.core.journal cimport Finding, Journal
from algencan.core.program cimport Program
from algencan.core.scaling cimport rescale
from algencan.linalg.watch cimport Watch, now
from algencan.method.run cimport Run
from algencan.method.toolbox cimport Toolbox

import numpy as np

from algencan.errors import CallbackStopped, DeadlinePassed, IterationsSpent, SparsityGrew
from algencan.method.feasibility import SAME_VIOLATION
from algencan.method.paper import solve_as_in_paper
from algencan.method.strategy import solve_by_attempts
from algencan.record import Record
from algencan.status import MESSAGES, Status

ENDINGS = {DeadlinePassed: Status.TIME_LIMIT, IterationsSpent: Status.ITERATION_LIMIT, CallbackStopped: Status.STOPPED}
cdef double NEARLY_SOLVED = 100  # a KKT error within this many tolerances is worth more than a slightly lower objective
cdef double PLAINLY_UNBOUNDED = -1e10  # a feasible point this low shows more than the last one, which rounding spoils


cdef class Engine:
    """Keeps its analysis and workspaces for the next solve of the same functions."""

    cdef readonly Toolbox toolbox

    def solve(self, problem, options, start=None, listener=None, heartbeat=None):
        run = self.new_run(problem, options, start, listener)
        run.program.watch.heartbeat = heartbeat
        try:
            status = follow_strategy(run)
        except (DeadlinePassed, IterationsSpent, CallbackStopped) as ending:
            status = ENDINGS[type(ending)]
        except KeyboardInterrupt as interrupt:
            interrupt.result = self.finish(run, Status.STOPPED)
            raise
        return self.finish(run, status)

    def describe(self, problem, options, start):
        """The record of `start` itself, with no step taken: SOLVED if it passes the test, and otherwise STALLED."""
        run = self.new_run(problem, options, start, None)
        return self.finish(run, follow_strategy(run, False))

    cdef Run new_run(self, problem, options, start, listener):
        cdef Run run = Run.__new__(Run)
        # Taken out while in use, so that a solve inside a callback gets workspaces of its own.
        kept, self.toolbox = self.toolbox, None
        cdef Watch watch = Watch() if kept is None else kept.program.watch
        watch.restart(INFINITY)
        run.problem, run.options = problem, options
        run.use(prepared(problem, options, watch, kept))
        run.journal = Journal(run.iterate, options.max_iterations, listener)
        run.read_start(start)
        return run

    cdef finish(self, Run run, status):
        run.program.watch.limit(INFINITY)
        run.program.watch.heartbeat = run.journal.listener = None
        record = recorded(run, status)
        self.toolbox = run.toolbox
        return record


cdef Toolbox prepared(problem, options, Watch watch, Toolbox kept):
    if kept is not None and not kept.program.model.restart(problem):
        kept = None
    cdef Iterate iterate = Iterate(Program(problem._new_model(), watch)) if kept is None else kept.iterate
    scales = problem.variable_scales
    iterate.model.configure(options)
    iterate.program.prepare(problem.lower, problem.upper, problem.constraint_lower, problem.constraint_upper,
                            None if scales is None else np.exp2(-np.round(np.log2(scales))))
    iterate.test.prepare(options)
    iterate.penalty = 0
    if kept is None:
        return Toolbox(iterate, options)
    return kept if kept.serves(options) else prepared(problem, options, watch, None)


cdef follow_strategy(Run run, bint moves=True):
    cdef Watch watch = run.program.watch
    while True:
        try:
            if not run.begin():
                return Status.EVALUATION_ERROR
            if not moves:
                run.journal.keep_solution()
                return Status.SOLVED
            watch.limit(run.options.time_limit)
            return solve_as_in_paper(run) if run.options.strategy == "paper" else solve_by_attempts(run)
        except SparsityGrew:
            if run.journal.outer_rows or run.journal.iterations:
                run.x0, run.multipliers0 = run.iterate.x, None
            run.use(prepared(run.problem, run.options, watch, None))


cdef recorded(Run run, status):
    cdef double penalty = run.iterate.penalty
    x, multipliers = run.x0, run.multipliers0
    if not run.journal.lowest.empty:
        status, best = best_finding(run.journal, status, run.test.optimality_tolerance)
        x, multipliers = best.x, best.multipliers
    record = Record(checked_fields(run.iterate, x, multipliers))
    if status is Status.SOLVED and not run.test.passes():
        status = Status.STALLED
    record.update(success=status is Status.SOLVED, status=status, message=MESSAGES[status], penalty=penalty)
    record.update(account(run))
    if remark := run.model.remark(status):
        record["message"] += " " + remark
    if run.problem.maximize:
        record.fun, record.jac = -record.fun, -record.jac
        record.history["objective"] *= -1
        record.outer_history["objective"] *= -1
    return record._remember(run.problem, run.options)


cdef tuple best_finding(Journal journal, status, double tolerance):
    """The best KKT point, unless a merely feasible point is clearly lower; failing both, the least infeasible one."""
    cdef Finding lowest = journal.lowest, nearest = journal.nearest, solution = journal.solution
    if status is Status.UNBOUNDED:
        if not (lowest.feasible and lowest.objective <= PLAINLY_UNBOUNDED):
            return status, journal.snapshot()
    elif solution is not None and (status is Status.SOLVED or not journal.beats(solution.objective)):
        return (status if status is Status.STOPPED else Status.SOLVED), solution
    if journal.certificate is not None and not lowest.feasible and status is not Status.STOPPED:
        if status is Status.INFEASIBLE or journal.certificate.squares <= SAME_VIOLATION * lowest.squares:
            return Status.INFEASIBLE, journal.certificate
    if status is Status.INFEASIBLE and lowest.feasible:
        status = Status.STALLED
    nearly_solved = nearest.error <= NEARLY_SOLVED * tolerance and not journal.beats(nearest.objective)
    return status, nearest if nearly_solved and (nearest.feasible or not lowest.feasible) else lowest


cdef dict checked_fields(Iterate iterate, x, multipliers):
    """The fields that describe the point, measured afresh on the unscaled problem. The test then holds its verdict."""
    rescale(iterate, 1.0)
    if not iterate.move_to(x, multipliers):
        return {
            "x": iterate.projected(x),
            "jac": np.full(iterate.n, np.nan),
            "constraints": np.full(iterate.m, np.nan),
            "constraint_tolerances": np.full(iterate.m, np.nan),
            "multipliers": np.zeros(iterate.m),
            "bound_multipliers": np.zeros(iterate.n),
        } | dict.fromkeys(("fun", "violation", "optimality", "complementarity", "tolerance"), np.nan)
    return {
        "x": iterate.x,
        "fun": iterate.point.objective,
        "jac": iterate.gradient,
        "constraints": iterate.constraints,
        "constraint_tolerances": iterate.test.row_tolerances,
        "multipliers": iterate.multipliers,
        "bound_multipliers": iterate.bound_multipliers,
        "violation": iterate.point.violation,
        "optimality": iterate.test.optimality,
        "complementarity": iterate.test.complementarity,
        "tolerance": iterate.test.tolerance,
    }


cdef dict account(Run run):
    """The fields that describe the run."""
    cdef long long factorizations = 0
    cdef double linear_algebra_time = 0
    for system in run.toolbox.systems:
        factorizations += system.factorizations
        linear_algebra_time += system.seconds
    return {
        "strategy": run.options.strategy,
        "parameters": None if run.problem.parameters is None else run.problem.parameters.copy(),
        "attempts": run.journal.attempts,
        "objective_scale": run.test.objective_scale,
        "constraint_scales": run.test.row_scales,
        "nit": run.journal.outer_iterations,
        "inner_iterations": run.journal.iterations,
        "nfev": run.program.value_count,
        "njev": run.program.derivative_count,
        "nhev": run.program.hessian_count,
        "factorizations": factorizations,
        "time": now() - run.program.watch.started,
        "evaluation_time": run.program.seconds,
        "linear_algebra_time": linear_algebra_time,
        "history": run.journal.history,
        "outer_history": run.journal.outer_history,
    }
