"""Solve the control problem with 10^5 and 10^6 variables, each in a fresh process, and print time and memory."""

import multiprocessing
import resource
import time

from control_problem import control_problem

import algencan


def measure(variables: int) -> float:
    started = time.perf_counter()
    problem = control_problem(variables)
    traced = time.perf_counter() - started
    result = algencan.solve(problem, threads=1)
    each = result.time / result.inner_iterations
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"{problem.n:>9} variables: {result.status.name}, f = {result.fun:.8f}, violation {result.violation:.0e}, "
        f"optimality {result.optimality:.0e}; traced in {traced:.1f} s, solved in {result.time:.1f} s, "
        f"{result.inner_iterations} iterations of {each:.3f} s; peak {peak:.2f} GB",
        flush=True,
    )
    return each


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        small, large = (pool.apply(measure, (size,)) for size in (100_002, 1_000_002))
    print(f"time per iteration grows {large / small:.1f} times")
