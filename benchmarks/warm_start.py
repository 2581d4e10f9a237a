"""Time warm solves after a 1% change of a model's bounds, beside cold solves of the same changed model."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import algencan

REPEATS = 7


def changes(problem: algencan.Problem) -> dict[str, dict[str, np.ndarray]]:
    generator = np.random.default_rng(0)
    rows, columns = (1 + generator.uniform(-0.01, 0.01, size) for size in (problem.m, problem.n))
    margin = np.nan_to_num(0.005 * (problem.upper - problem.lower), posinf=0)

    def row_limits(factor):
        return {name: getattr(problem, name) * factor for name in ("constraint_lower", "constraint_upper")}

    return {
        "every box 1% wider": {"lower": problem.lower - margin, "upper": problem.upper + margin},
        "every box 1% narrower": {"lower": problem.lower + margin, "upper": problem.upper - margin},
        "every bound 1% larger": {"lower": 1.01 * problem.lower, "upper": 1.01 * problem.upper},
        "each variable's bounds off by up to 1%, at random": {
            "lower": columns * problem.lower,
            "upper": columns * problem.upper,
        },
        "every constraint's limits (the loads) 1% larger": row_limits(1.01),
        "each constraint's limits off by up to 1%, at random": row_limits(rows),
    }


def timed(solve: Callable[[], algencan.Result]) -> tuple[float, algencan.Result]:
    """In CPU time, which other work on the machine distorts less."""
    started = time.process_time()
    result = solve()
    return time.process_time() - started, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a .nl file")
    problem = algencan.read_nl(parser.parse_args().model)
    solver = algencan.Solver(problem, threads=1)
    first = solver.solve()
    for label, limits in changes(problem).items():
        solves = partial(algencan.solve, problem.replace(**limits), threads=1), partial(solver.solve, first, **limits)
        colds, warms = zip(*([timed(solve) for solve in solves] for _ in range(REPEATS)), strict=True)
        (cold_time, cold), (warm_time, warm) = (min(runs, key=lambda run: run[0]) for runs in (colds, warms))
        print(
            f"{label:50} warm / cold {warm_time / cold_time:.2f}, iterations {warm.inner_iterations} / "
            f"{cold.inner_iterations}, {warm.status.name} / {cold.status.name}, "
            f"f differs by {warm.fun / cold.fun - 1:.0e}"
        )


if __name__ == "__main__":
    main()
