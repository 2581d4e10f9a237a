"""The cost of one inner iteration, and of each of its parts, at three sizes."""

import functools

import pytest
from control_problem import control_problem

import algencan
from algencan.core.steps.parts import Parts
from algencan.core.systems.direct import DirectSystem

pytestmark = pytest.mark.parametrize("size", [1_000, 10_000, 100_000])
SYSTEMS = ["hessian", "augmented"]
ITERATIONS = 5


@functools.cache
def started(size, system):
    """A solver that has taken a few of the paper's steps, and the parts of its next one."""
    solver = algencan.Solver(control_problem(size), newton_system=system, acceleration=False, threads=1)
    solver.solve(strategy="paper", max_iterations=3)
    return solver, Parts(solver._driver.engine.toolbox.paper_solver)


@pytest.mark.parametrize("strategy", ["paper", "active-set", "interior"])
def test_five_inner_iterations(benchmark, size, strategy):
    solver = algencan.Solver(control_problem(size), strategy=strategy, acceleration=False, threads=1)
    solver.solve(max_iterations=ITERATIONS)
    result = benchmark(solver.solve, max_iterations=ITERATIONS)
    assert result.inner_iterations == ITERATIONS
    benchmark.extra_info["iterations"] = ITERATIONS


@pytest.mark.parametrize("part", ["values", "derivatives", "hessian", "projected_gradient", "line_search"])
def test_part(benchmark, size, part):
    benchmark(getattr(started(size, "hessian")[1], part))


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("part", ["assembly", "factorization", "solve"])
def test_newton_system(benchmark, size, system, part):
    parts = started(size, system)[1]
    assert parts.factorization()
    benchmark(getattr(parts, part))


@pytest.mark.parametrize("system", SYSTEMS)
def test_analysis(benchmark, size, system):
    program = started(size, system)[0]._driver.engine.toolbox.program
    benchmark.pedantic(DirectSystem, (program, 100 if system == "hessian" else 0), rounds=5)
