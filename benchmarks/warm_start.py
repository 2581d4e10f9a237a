"""Time warm solves after a 1% change of a model's bounds, beside cold solves of the same changed model."""

import argparse
import statistics

import numpy as np

import algencan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a .nl file")
    problem = algencan.read_nl(parser.parse_args().model)
    solver = algencan.Solver(problem, threads=1)
    first, ratios = solver.solve(), []
    for seed in range(9):
        factors = 1 + np.random.default_rng(seed).uniform(-0.01, 0.01, problem.n)
        bounds = {"lower": problem.lower * factors, "upper": problem.upper * factors}
        cold, warm = algencan.solve(problem.replace(**bounds), threads=1), solver.solve(first, **bounds)
        ratios.append(warm.time / cold.time)
        for label, result in ("cold", cold), ("warm", warm):
            print(f"{label} {result.status.name} f = {result.fun:.8g}, {result.inner_iterations} iterations", end="; ")
        print(f"ratio {ratios[-1]:.2f}")
    print(f"warm / cold, geometric mean: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
