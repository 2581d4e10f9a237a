"""How much faster a 32-start `multistart` on a compiled model is on two threads than on one.

python -P benchmarks/multistart.py [model.nl]

Without a file, the model is Thomson's problem: 40 charges on a sphere, which has many local minimisers.
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or one solve already takes both cores

import numpy as np

import algencan

STARTS, ROUNDS, CHARGES = 32, 3, 40


def thomson() -> algencan.Problem:
    first, second = np.triu_indices(CHARGES, 1)

    def energy(x):
        points = x.reshape(-1, 3)
        return np.sum(np.sum((points[first] - points[second]) ** 2, axis=1) ** -0.5)

    return algencan.Problem(
        energy,
        np.random.default_rng(0).uniform(-1, 1, 3 * CHARGES),
        lower=-2,
        upper=2,
        constraints=lambda x: np.sum(x.reshape(-1, 3) ** 2, axis=1),
        constraint_lower=1,
        constraint_upper=1,
        derivatives="trace",
        name="thomson",
    )


def seconds(problem: algencan.Problem, workers: int) -> float:
    with ThreadPoolExecutor(workers) as pool:
        started, cpu = time.perf_counter(), time.process_time()
        solutions = algencan.multistart(problem, STARTS, seed=0, executor=pool, progress=False, threads=1)
    wall, cpu = time.perf_counter() - started, time.process_time() - cpu
    solved = sum(len(solution.starts) for solution in solutions)
    print(f"{workers} threads: {wall:.3f} s ({cpu:.3f} s of CPU), {solved} solved, best {solutions[0].fun:.10g}")
    return wall


if __name__ == "__main__":
    problem = algencan.read_nl(sys.argv[1]) if sys.argv[1:] else thomson()
    print(problem)
    one, two = np.min([[seconds(problem, workers) for workers in (1, 2)] for _ in range(ROUNDS)], axis=0)
    print(f"speed-up {one / two:.2f}")
