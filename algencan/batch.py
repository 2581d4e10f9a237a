"""Many solves at once, in threads or on any `concurrent.futures` executor."""

import numbers
import os
import sys
import threading
import traceback
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algencan.options import Options, merged
from algencan.problem import Problem, Vector
from algencan.result import Result
from algencan.solver import Solver
from algencan.status import Status

#: A batch that is over sooner than this shows no progress bar.
QUIET_SECONDS = 1.0
#: On Windows and in notebooks, Ctrl-C is seen only between waits.
POLL_SECONDS = 0.1
#: Where a variable has no bound, starts are drawn this far from x0, in units of max(1, |x0|).
REACH = 10.0


def solve_many(
    problems: Iterable[Problem],
    *,
    executor: Executor | None = None,
    progress: bool = True,
    options: Options | None = None,
    **changes: Any,
) -> list[Result]:
    """Solve each problem with the same options, and return the results in the same order.

    The default executor is a pool of threads, in which compiled models run side by side. A solve that raises loses
    none of the others: its result has the status `EVALUATION_ERROR` and the traceback as `error`, and one warning
    tells of it. On Ctrl-C, the `KeyboardInterrupt` has the `results` so far, with None for those that have none.
    `progress` lets a long batch show a bar on a terminal.
    """
    if isinstance(problems, Problem):
        raise TypeError("problems must be a list of problems; multistart solves one problem from many points")
    problems = list(problems)
    for index, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            raise TypeError(f"problems[{index}] must be an algencan.Problem, not {type(problem).__name__}")
    return _Batch(problems, merged(options, changes)).run(executor, progress)


def multistart(
    problem: Problem,
    starts: int | ArrayLike,
    *,
    seed: int | np.random.Generator | None = 0,
    distance: float = 1e-3,
    executor: Executor | None = None,
    progress: bool = True,
    options: Options | None = None,
    **changes: Any,
) -> list[Result]:
    """Solve from many points, and return the distinct local solutions, best first.

    `starts` holds the points as rows, or is their number: `problem.x0`, then a Latin hypercube drawn from `seed`.
    Two solutions are the same if no variable differs by more than `distance * max(1, |x|)`. Each result's `starts`
    lists the starts that led to it. If none is solved, the list is empty and a warning says why. The other
    arguments are those of `solve_many`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}")
    if not distance >= 0:
        raise ValueError(f"distance must be 0 or more, not {distance!r}")
    problems = [problem.replace(x0=point) for point in _starting_points(problem, starts, seed)]
    for moved in problems:
        if not np.array_equal(moved.x0, problem.x0):
            moved.multipliers0 = None  # they belong to x0
    results = _Batch(problems, merged(options, changes)).run(executor, progress)
    solutions = _distinct(results, -1 if problem.maximize else 1, distance)
    if not solutions:
        endings = ", ".join(f"{count} {status.name}" for status, count in Counter(r.status for r in results).items())
        warnings.warn(f"no start led to a solution: {endings}", RuntimeWarning, stacklevel=2)
    return solutions


class _Batch:
    def __init__(self, problems: list[Problem], options: Options) -> None:
        self.problems, self.options = problems, options
        self.futures: dict[int, Future[Result]] = {}

    def run(self, executor: Executor | None, progress: bool) -> list[Result]:
        try:
            if executor is None:
                self.run_in_threads(progress)
            else:
                self.run_on(executor, self.options, progress)
        except KeyboardInterrupt as interrupt:
            ended = {index for index, future in self.futures.items() if future.done() and not future.cancelled()}
            so_far = [self.result(index) if index in ended else None for index in range(len(self.problems))]
            interrupt.results = so_far  # type: ignore[attr-defined]
            raise
        results = [self.result(index) for index in self.futures]
        if failed := [index for index, result in enumerate(results) if "error" in result]:
            first = f"the first is number {failed[0]}. {results[failed[0]].message}"
            warnings.warn(f"{len(failed)} of {len(results)} solves raised; {first}", RuntimeWarning, stacklevel=3)
        return results

    def run_in_threads(self, progress: bool) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        workers, options = max(1, min(cores, len(self.problems))), self.options
        if workers > 1 and options.threads is None:  # the solves share the cores
            options = merged(options, {"threads": cores // workers})
        with ThreadPoolExecutor(workers, "algencan") as pool:
            self.run_on(pool, options, progress)

    def run_on(self, executor: Executor, options: Options, progress: bool) -> None:
        stop = threading.Event() if isinstance(executor, ThreadPoolExecutor) else None
        try:
            for index, problem in enumerate(self.problems):
                self.futures[index] = _submitted(executor, problem, options, stop)
            _wait(self.futures.values(), progress)
        finally:
            for future in self.futures.values():
                if not future.done():
                    future.cancel()
            if stop is not None:
                stop.set()

    def result(self, index: int) -> Result:
        problem, future = self.problems[index], self.futures[index]
        error = CancelledError("the executor cancelled it") if future.cancelled() else future.exception()
        if error is not None:
            return _failure(problem, error)
        result = future.result()
        result._remember(problem, self.options)  # one from another process has forgotten them
        return result


def _submitted(executor: Executor, problem: Problem, options: Options, stop: threading.Event | None) -> Future[Result]:
    try:
        return executor.submit(_solve_one, problem, options, stop)
    except (BrokenExecutor, TypeError) as error:  # a worker has died, or this problem doesn't pickle
        future: Future[Result] = Future()
        future.set_exception(error)
        return future


def _wait(futures: Collection[Future[Result]], progress: bool) -> None:
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    counts: Iterable[int] = range(len(futures))
    if progress and getattr(sys.stderr, "isatty", bool)():
        from tqdm import tqdm

        counts = tqdm(counts, unit=" solves", delay=QUIET_SECONDS, leave=False)
    for _ in counts:
        while True:
            with suppress(Empty):
                ended.get(timeout=POLL_SECONDS)
                break


def _solve_one(problem: Problem, options: Options, stop: threading.Event | None) -> Result:
    solver = Solver(problem, options=options)
    if stop is None:
        return solver.solve()

    def heartbeat() -> None:  # Ctrl-C reaches only the main thread
        if stop.is_set():
            raise KeyboardInterrupt

    solver._driver.heartbeat = heartbeat
    try:
        return solver.solve()
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "result"):
            raise
        return interrupt.result


def _failure(problem: Problem, error: BaseException) -> Result:
    return Result(
        dict.fromkeys(("fun", "violation", "optimality", "complementarity"), np.nan),
        x=np.clip(problem.x0, problem.lower, problem.upper),
        parameters=problem.parameters,
        success=False,
        status=Status.EVALUATION_ERROR,
        message=f"The solve raised {type(error).__name__}: {error}",
        error="".join(traceback.format_exception(error)),
    )


def _starting_points(problem: Problem, starts: Any, seed: Any) -> Vector:
    if not isinstance(starts, numbers.Integral):
        points = np.asarray(starts, float)
        if points.ndim != 2 or points.shape[1] != problem.n or not len(points):
            raise ValueError(f"starts must be a count or have rows of {problem.n} numbers, not shape {points.shape}")
        return points
    if (count := int(starts) - 1) < 0:
        raise ValueError(f"starts must be at least 1, not {starts}")
    centre = np.clip(problem.x0, problem.lower, problem.upper)
    reach = REACH * np.maximum(1.0, np.abs(centre))
    lower = np.where(np.isfinite(problem.lower), problem.lower, centre - reach)
    upper = np.where(np.isfinite(problem.upper), problem.upper, centre + reach)
    generator = np.random.default_rng(seed)
    strata = generator.permuted(np.tile(np.arange(count)[:, None], problem.n), axis=0)
    shares = (strata + generator.random(strata.shape)) / max(count, 1)
    return np.vstack([problem.x0, (1 - shares) * lower + shares * upper])


def _distinct(results: Sequence[Result], sign: int, distance: float) -> list[Result]:
    solutions: list[Result] = []
    solved = [index for index, result in enumerate(results) if result.success]
    for index in sorted(solved, key=lambda index: sign * results[index].fun):
        x = results[index].x
        near = (known for known in solutions if (np.abs(known.x - x) <= distance * np.maximum(1.0, np.abs(x))).all())
        if (solution := next(near, None)) is None:
            solutions.append(solution := results[index])
        solution.setdefault("starts", []).append(index)
    for solution in solutions:
        solution.starts.sort()
    return solutions
