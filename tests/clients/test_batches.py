import _thread
import io
import multiprocessing
import os
import pickle
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from command_line import EXAMPLE, slow_model

import algencan
from algencan import Problem, Status, batch, multistart, solve_many

#: Himmelblau's four minimisers.
MINIMISERS = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def grids(count):
    """The example, with ever more demand in one town."""
    problem = algencan.read_nl(EXAMPLE)
    extra = 0.05 * (np.array(problem.constraint_names) == "active_balance[mill]")
    limits = problem.constraint_lower, problem.constraint_upper
    return [
        problem.replace(constraint_lower=limits[0] + k * extra, constraint_upper=limits[1] + k * extra)
        for k in range(count)
    ]


def assert_as_if_alone(results, problems, **options):
    for result, problem in zip(results, problems, strict=True):
        assert result.success and (result.x == algencan.solve(problem, **options).x).all()
        assert result._problem is problem


def test_threads_give_the_results_of_single_solves_in_order(capsys):
    problems = grids(8)
    assert_as_if_alone(solve_many(iter(problems), optimality_tolerance=1e-6), problems, optimality_tolerance=1e-6)
    assert solve_many([]) == [] and capsys.readouterr() == ("", "")


def test_a_solve_that_raises_loses_no_other(tmp_path):
    problems = grids(2)
    with pytest.warns(RuntimeWarning, match="1 of 3 solves raised; the first is number 1.*ZeroDivisionError"):
        first, failed, last = solve_many([problems[0], Problem(lambda x: 1 // 0, [2.0]), problems[1]])
    assert_as_if_alone([first, last], problems)
    assert (failed.success, failed.status) == (False, Status.EVALUATION_ERROR) and "1 // 0" in failed.error
    failed.save(tmp_path / "failed.npz")
    assert "ZeroDivisionError" in repr(failed) and "ZeroDivisionError" in failed.explain()


def test_problems_options_and_results_pickle():
    problem, options = pickle.loads(pickle.dumps((grids(1)[0], algencan.Options(strategy="paper"))))
    result = algencan.solve(problem, options=options)
    again = pickle.loads(pickle.dumps(result))
    assert again.status is Status.SOLVED and again.strategy == "paper" and (again.history == result.history).all()


def test_processes_and_a_problem_that_does_not_pickle():
    problems = grids(3)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(RuntimeWarning, match="number 0"):
        failed, *results = solve_many([Problem(lambda x: x @ x, [1.0]), *problems], executor=pool)
    assert "pickle" in failed.error.lower()
    assert_as_if_alone(results, problems)


def test_a_dead_worker_keeps_the_results_so_far():
    class Fatal:
        def __call__(self, x):
            return 0.0

        def __reduce__(self):
            return os._exit, (1,)

    problems = grids(2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.warns(RuntimeWarning, match="BrokenProcessPool"):
            *results, failed = solve_many([*problems, Problem(Fatal(), [1.0])], executor=pool)
        assert_as_if_alone(results, problems)
        with pytest.warns(RuntimeWarning, match="2 of 2"):
            assert not any(result.success for result in [failed, *solve_many(problems, executor=pool)])


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    problems, broken = grids(4), Problem(lambda x: 1 // 0, [2.0])
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **addresses) as cluster,
        cluster.get_client() as client,
    ):
        with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
            *results, failed = solve_many([*problems, broken], executor=client.get_executor())
        solutions = multistart(problems[0], [problems[0].x0] * 3, executor=client.get_executor())
    assert_as_if_alone(results, problems)
    assert not failed.success and [solution.starts for solution in solutions] == [[0, 1, 2]]


def test_ctrl_c_stops_the_threads_and_keeps_what_is_known(tmp_path, monkeypatch):
    slow, running = algencan.read_nl(slow_model(tmp_path / "chain.nl")), threading.Event()
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    original = batch._solve_one

    def solve_one(problem, *rest):
        if problem is slow and not running.is_set():
            running.set()
            threading.Timer(0.05, _thread.interrupt_main).start()
        return original(problem, *rest)

    monkeypatch.setattr(batch, "_solve_one", solve_one)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve_many([*grids(1), slow, slow])
    done, stopped, waiting = caught.value.results
    assert done.success and stopped.status == Status.STOPPED and waiting is None


@pytest.mark.parametrize(
    ("progress", "quiet_seconds", "shown"), [(True, 0, True), (True, 1e6, False), (False, 0, False)]
)
def test_a_batch_that_outlasts_the_quiet_time_shows_a_bar_on_a_terminal(progress, quiet_seconds, shown, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(batch, "QUIET_SECONDS", quiet_seconds)
    solve_many([Problem(lambda x: time.sleep(0.15) or 0.0, [0.0], gradient=np.zeros_like)] * 2, progress=progress)
    assert ("/2" in sys.stderr.getvalue()) == shown


def test_multistart_finds_each_minimiser_once_and_repeats_itself():
    problem = Problem(himmelblau, [0.0, 0.0], lower=[-5, None], upper=5, derivatives="differences")
    solutions = multistart(problem, 24, seed=1)
    assert np.array(sorted(tuple(each.x) for each in solutions)) == pytest.approx(np.array(MINIMISERS), abs=1e-5)
    assert sorted(index for each in solutions for index in each.starts) == list(range(24))
    with ThreadPoolExecutor(1) as pool:
        assert [each.starts for each in multistart(problem, 24, seed=1, executor=pool)] == [
            each.starts for each in solutions
        ]
    assert [each.starts for each in multistart(problem, 24, seed=2)] != [each.starts for each in solutions]


@pytest.mark.parametrize("sign", [1, -1])
def test_multistart_puts_the_best_first(sign):
    problem = Problem(lambda x: sign * (np.cos(x[0]) + 0.1 * x[0]), [0.0], lower=0, upper=18, maximize=sign < 0)
    solutions = multistart(problem, [[15.0], [3.0], [9.0], [3.3]])
    assert [each.x[0] for each in solutions] == pytest.approx(np.pi * np.array([1, 3, 5]) - np.arcsin(0.1), abs=1e-5)
    assert [each.starts for each in solutions] == [[1, 3], [2], [0]]


def test_multistart_says_why_it_found_nothing():
    with pytest.warns(RuntimeWarning, match="3 ITERATION_LIMIT"):
        assert multistart(Problem(himmelblau, [0.0, 0.0]), 3, max_iterations=1) == []


def test_bad_arguments_raise_before_any_solve():
    problem = Problem(himmelblau, [0.0, 0.0])
    for call, error, cause in (
        (lambda: solve_many(problem), TypeError, "list of problems"),
        (lambda: solve_many([problem, "a.nl"]), TypeError, r"problems\[1\]"),
        (lambda: solve_many([problem], time_limt=1), TypeError, "time_limit"),
        (lambda: multistart("a.nl", 3), TypeError, "Problem"),
        (lambda: multistart(problem, 0), ValueError, "at least 1"),
        (lambda: multistart(problem, [1.0, 2.0]), ValueError, "rows of 2"),
        (lambda: multistart(problem, 2, distance=np.nan), ValueError, "distance"),
    ):
        with pytest.raises(error, match=cause):
            call()
