"""Steer a Van der Pol oscillator to rest. Plain NumPy, no derivatives: python optimal_control.py [variables]"""

import sys

import numpy as np

import algencan


def solve(variables=10_000, **options):
    points = variables // 3
    step = 10 / (points - 1)

    def cost(x):
        return np.trapezoid((x.reshape(3, points) ** 2).sum(axis=0), dx=step)

    def dynamics(x):
        velocity, position, force = x.reshape(3, points)
        rates = np.stack([(1 - position**2) * velocity - position + force, velocity])
        defects = np.diff(np.stack([velocity, position])) - step / 2 * (rates[:, 1:] + rates[:, :-1])
        return np.append(defects, [velocity[0], position[0] - 1])

    lower, upper = np.repeat([[-0.25, -np.inf, -1], [np.inf, np.inf, 1]], points, axis=1)
    limits = dict(lower=lower, upper=upper, constraint_lower=0, constraint_upper=0)
    problem = algencan.Problem(cost, np.zeros(3 * points), constraints=dynamics, derivatives="trace", **limits)
    return algencan.solve(problem, **options)


if __name__ == "__main__":
    result = solve(*map(int, sys.argv[1:]))
    print(f"{result.message} Cost {result.fun:.6f} with {len(result.x)} variables, in {result.time:.2f} s.")
