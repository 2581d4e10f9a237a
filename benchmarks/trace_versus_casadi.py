"""The traced optimal-control example beside the same model in CasADi with Ipopt, from nothing to the answer.

    python -P benchmarks/trace_versus_casadi.py [--variables 10000] [--repeats 3]

CasADi gets whole-vector operations, on each of its two kinds of expression. Imports and plugin loading are not timed.
"""

import argparse
import runpy
import time
from functools import partial
from pathlib import Path

import casadi
import numpy as np

example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "optimal_control.py"))


def with_algencan(variables: int) -> tuple[bool, float, int]:
    result = example["solve"](variables)
    return result.success, result.fun, result.inner_iterations


def with_casadi(kind: type, variables: int) -> tuple[bool, float, int]:
    points = variables // 3
    step = 10 / (points - 1)
    velocity, position, force = (kind.sym(name, points) for name in ("velocity", "position", "force"))
    squares = velocity**2 + position**2 + force**2
    states = casadi.horzcat(velocity, position)
    rates = casadi.horzcat((1 - position**2) * velocity - position + force, velocity)
    defects = states[1:, :] - states[:-1, :] - step / 2 * (rates[1:, :] + rates[:-1, :])
    model = {
        "x": casadi.vertcat(velocity, position, force),
        "f": step / 2 * casadi.sum1(squares[1:] + squares[:-1]),
        "g": casadi.vertcat(casadi.vec(defects), velocity[0], position[0] - 1),
    }
    solver = casadi.nlpsol("control", "ipopt", model, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}})
    lower, upper = np.repeat([[-0.25, -np.inf, -1], [np.inf, np.inf, 1]], points, axis=1)
    answer = solver(x0=0, lbx=lower, ubx=upper, lbg=0, ubg=0)
    return solver.stats()["success"], float(answer["f"]), solver.stats()["iter_count"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--variables", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| | solved | cost | iterations | wall seconds | processor seconds |\n|---|---|---|---|---|---|")
    for name, solve in (
        ("algencan, traced", with_algencan),
        ("CasADi SX, Ipopt", partial(with_casadi, casadi.SX)),
        ("CasADi MX, Ipopt", partial(with_casadi, casadi.MX)),
    ):
        solve(60)
        times = []
        for _ in range(arguments.repeats):
            wall, processor = time.perf_counter(), time.process_time()
            solved, cost, iterations = solve(arguments.variables)
            times.append((time.perf_counter() - wall, time.process_time() - processor))
        wall, processor = np.min(times, axis=0)
        print(f"| {name} | {solved} | {cost:.6f} | {iterations} | {wall:.3f} | {processor:.3f} |")


if __name__ == "__main__":
    main()
