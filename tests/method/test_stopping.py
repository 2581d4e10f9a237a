"""Limits, Ctrl-C, and solves that run beside, inside or after one another."""

import gc
import multiprocessing
import signal
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from known_problems import STRATEGIES, hs71, planted
from numpy.testing import assert_array_equal

import algencan
from algencan import Status


def chain(n):
    """A compiled model whose descent along a curved valley takes about n Newton steps."""

    def objective(x):
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    return algencan.Problem(objective, np.resize([-1.2, 1.0], n), derivatives="trace")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_time_limit_holds_inside_a_subproblem(strategy):
    calls = []

    def constraints(x):
        calls.append(x)
        time.sleep(0.6 if len(calls) == 3 else 0)
        return np.array([x.prod(), x @ x])

    result = algencan.solve(hs71(constraints=constraints), time_limit=0.5, strategy=strategy)
    assert result.status == Status.TIME_LIMIT
    assert len(calls) <= 3
    assert np.isfinite(result.fun)


def test_with_no_time_at_all_the_start_comes_back_measured():
    result = algencan.solve(hs71(), time_limit=0)
    assert (result.status, result.fun, result.violation) == (Status.TIME_LIMIT, 16, 12)


def test_a_callback_sees_every_iteration_and_can_stop():
    seen = []

    def callback(step):
        seen.append(step)
        if step.inner_iterations == 3:
            raise StopIteration

    result = algencan.solve(hs71(), callback=callback)
    assert (result.status, result.inner_iterations) == (Status.STOPPED, 3)
    assert [step.fun for step in seen] == list(result.history["objective"][1:])
    assert result.violation == min(step.violation for step in seen)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_ctrl_c_stops_a_compiled_solve_and_carries_the_best_point():
    problem = chain(20_000)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 1.0)
    try:
        with pytest.raises(KeyboardInterrupt) as interrupt:
            algencan.solve(problem)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    result = interrupt.value.result
    assert result.status == Status.STOPPED
    assert result.fun == result.history["objective"].min()


def fingerprint(problem):
    result = algencan.solve(problem)
    return np.r_[result.x, result.multipliers, result.inner_iterations]


def test_threads_give_the_same_bits_as_one_solve_alone():
    problems = [chain(150), planted(1)[0], hs71()] * 4
    alone = [fingerprint(problem) for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        for together, expected in zip(pool.map(fingerprint, problems), alone, strict=True):
            assert_array_equal(together, expected)


def test_a_solve_inside_a_callback_gives_the_same_bits_even_on_the_same_solver():
    solver, inner = algencan.Solver(chain(10)), []
    alone = solver.solve()
    outer = solver.solve(callback=lambda step: inner.append(solver.solve().x))
    for x in outer.x, *inner:
        assert_array_equal(x, alone.x)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_solve_after_a_fork_gives_the_same_bits():
    problem = chain(150)
    alone = fingerprint(problem)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply(fingerprint, (problem,)), alone)


@pytest.mark.parametrize("verbose", [0, 2])
def test_a_solve_frees_its_workspaces_without_the_cycle_collector(verbose):
    solver = algencan.Solver(chain(10), verbose=verbose)
    gc.disable()
    try:
        solver.solve(callback=lambda step: None)
        toolbox = weakref.ref(solver._driver.engine.toolbox)
        del solver
        assert toolbox() is None
    finally:
        gc.enable()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_over_ten_thousand_solves():
    def resident_pages():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1])

    problem = algencan.Problem(
        lambda x: ((x - 2) ** 2).sum(),
        np.zeros(3),
        lower=0,
        constraints=lambda x: x @ x,
        constraint_upper=1,
        derivatives="trace",
    )
    for count in range(11_000):
        if count == 1000:
            before = resident_pages()
        assert algencan.solve(problem, strategy="paper" if count % 10 == 0 else "auto").success
    assert resident_pages() - before < 250  # 100 bytes for each solve
