"""A least-absolute-deviations fit, written with `abs`, beside the same model lifted by hand and beside `linprog`.

python benchmarks/kinks.py [rows] [variables]
"""

import sys
import time

import numpy as np
from scipy import optimize, sparse

import algencan


def main(rows=20_000, n=20):
    random = np.random.default_rng(0)
    a = random.normal(size=(rows, n))
    b = a @ random.normal(size=n) + random.standard_t(2, rows)
    lower = np.append(np.full(n, -np.inf), np.zeros(2 * rows))

    def as_typed():
        return algencan.minimize(lambda x: np.abs(a @ x - b).sum(), np.zeros(n), derivatives="trace")

    def by_hand():
        problem = algencan.Problem(
            lambda z: z[n:].sum(),
            np.zeros(n + 2 * rows),
            lower=lower,
            constraints=lambda z: a @ z[:n] - z[n : n + rows] + z[n + rows :],
            constraint_lower=b,
            constraint_upper=b,
            derivatives="trace",
        )
        return algencan.solve(problem)

    def by_linprog():
        one = sparse.eye_array(rows)
        equations, bounds = sparse.hstack([a, -one, one]), np.column_stack([lower, np.full(len(lower), np.inf)])
        return optimize.linprog(np.isfinite(lower) * 1.0, A_eq=equations, b_eq=b, bounds=bounds)

    for way, repeats in (as_typed, 3), (by_hand, 3), (by_linprog, 1):
        seconds = []
        for _ in range(repeats):
            started = time.process_time()
            result = way()
            seconds.append(time.process_time() - started)
        steps = result.get("inner_iterations", result.nit)
        print(f"{way.__name__:10} {min(seconds):7.2f} s of CPU  {steps:6} steps  {result.fun:.10g}  {result.success}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
