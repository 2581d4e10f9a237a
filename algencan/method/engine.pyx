"""One solve: set it up, run a strategy until it ends or is stopped, and make the result.

It is compiled, like the start and the answer, since in Python these take longer than a small problem's iterations.
"""

from libc.math cimport INFINITY

from algencan.core.monitor cimport Monitor
from algencan.core.systems.newton cimport NewtonSystem
from algencan.core.program cimport Program
from algencan.core.state cimport State
from algencan.linalg.watch cimport Watch, now
from algencan.method.answer cimport best_answer, checked_fields
from algencan.method.run cimport Run, new_answer
from algencan.method.start cimport begin, read_start, variable_units
from algencan.method.toolbox cimport Toolbox

from algencan.errors import CallbackStopped, DeadlinePassed, IterationsSpent, SparsityGrew
from algencan.method.automatic import Automatic
from algencan.method.paper import solve_as_in_paper
from algencan.record import Record
from algencan.status import MESSAGES, Status

ENDINGS = {DeadlinePassed: Status.TIME_LIMIT, IterationsSpent: Status.ITERATION_LIMIT, CallbackStopped: Status.STOPPED}


cdef class Engine:
    cdef readonly Toolbox toolbox

    def solve(self, problem, options, start=None, listener=None, heartbeat=None):
        # Taken out while in use, so that a solve inside a callback gets workspaces of its own.
        kept, self.toolbox = self.toolbox, None
        session = Session(problem, options, listener, kept)
        record = session.solve(start, heartbeat)
        self.toolbox = session.toolbox
        return record


cdef class Session:
    cdef object problem, options, listener
    cdef Watch watch
    cdef Run run

    def __init__(self, problem, options, listener, Toolbox toolbox):
        """`toolbox` is that of an earlier solve of the same functions, or None."""
        self.problem, self.options, self.listener = problem, options, listener
        self.watch = Watch() if toolbox is None else toolbox.program.watch
        self.watch.restart(INFINITY)
        self.run = Run.__new__(Run)
        self.run.options, self.run.outer_rows = options, bytearray()
        self.prepare(toolbox)
        self.run.monitor = Monitor(self.run.state, options.max_iterations)

    @property
    def toolbox(self):
        return self.run.toolbox

    cdef prepare(self, Toolbox kept):
        problem, options = self.problem, self.options
        if kept is not None and not kept.program.model.restart(problem):
            kept = None
        cdef State state = State(Program(problem._new_model(), self.watch)) if kept is None else kept.state
        state.program.prepare(
            problem.lower, problem.upper, problem.constraint_lower, problem.constraint_upper, variable_units(problem))
        state.prepare(options.feasibility_tolerance, options.optimality_tolerance, options.complementarity_tolerance)
        if kept is not None and not kept.serves(options):
            return self.prepare(None)
        self.run.state, self.run.toolbox = state, Toolbox(state, options) if kept is None else kept

    def solve(self, start, heartbeat):
        read_start(self.run, self.problem, start)
        self.watch.heartbeat = heartbeat
        self.run.monitor.listen(self.listen if self.listener else None)
        try:
            status = self.run_strategy()
        except (DeadlinePassed, IterationsSpent, CallbackStopped) as ending:
            status = ENDINGS[type(ending)]
        except KeyboardInterrupt as interrupt:
            interrupt.result = self.result(Status.STOPPED)
            raise
        finally:
            self.watch.heartbeat = None
            self.run.monitor.listen(None)
        return self.result(status)

    cdef run_strategy(self):
        run = self.run
        while True:
            try:
                if not begin(run, self.problem):
                    return Status.EVALUATION_ERROR
                self.watch.limit(self.options.time_limit)
                return solve_as_in_paper(run) if self.options.strategy == "paper" else Automatic(run).solve()
            except SparsityGrew:
                if run.outer_rows or run.monitor.iterations:
                    run.start = new_answer(run.state.x, None)
                self.prepare(None)
                run.monitor.state = run.state

    def listen(self, row):
        self.listener(row, self.run.state.x, self.run.state.multipliers)

    cdef result(self, status):
        cdef double penalty = self.run.state.penalty
        self.watch.limit(INFINITY)
        status, answer = best_answer(self.run, status)
        result = Record(checked_fields(self.run.state, answer))
        if status is Status.SOLVED and not self.run.state.converged:
            status = Status.STALLED
        result.update(success=status is Status.SOLVED, status=status, message=MESSAGES[status], penalty=penalty)
        result.update(self.account())
        if self.problem.maximize:
            result.fun, result.jac = -result.fun, -result.jac
            result.history["objective"] *= -1
            result.outer_history["objective"] *= -1
        result._remember(self.problem, self.options)
        return result

    cdef dict account(self):
        """The result's fields that describe the run."""
        cdef NewtonSystem system
        cdef long long factorizations = 0
        cdef double linear_algebra_time = 0
        for system in self.run.toolbox.systems:
            factorizations += system.factorizations
            linear_algebra_time += system.seconds
        program, monitor = self.run.state.program, self.run.monitor
        return {
            "strategy": self.options.strategy,
            "objective_scale": program.test_objective_scale,
            "constraint_scales": program.test_row_scales,
            "nit": monitor.outer_iterations,
            "inner_iterations": monitor.iterations,
            "nfev": program.value_count,
            "njev": program.derivative_count,
            "nhev": program.hessian_count,
            "factorizations": factorizations,
            "time": now() - self.watch.started,
            "evaluation_time": program.seconds,
            "linear_algebra_time": linear_algebra_time,
            "history": monitor.history,
            "outer_history": self.run.outer_history(),
        }
