"""Models with complementary pairs, whose answers are known or are found by trying every branch."""

import numpy as np
from scipy import optimize

import algencan


def residual(x, values, lower=0.0, upper=np.inf):
    return np.abs(x - np.clip(x - values, lower, upper)).max()


def square(function, x0, lower=0.0, upper=np.inf, **arguments):
    """A mixed complementarity problem."""
    pairs = [(i, i) for i in range(len(x0))]
    return algencan.Problem(None, x0, constraints=function, complements=pairs, lower=lower, upper=upper, **arguments)


def kojima_shindo(x):
    a, b, c, d = x
    return np.stack(
        [
            3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
            2 * a**2 + a + b**2 + 10 * c + 2 * d - 2,
            3 * a**2 + a * b + 2 * b**2 + 2 * c + 9 * d - 9,
            a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
        ]
    )


def oligopoly(q):
    """Each firm's marginal cost less its marginal revenue."""
    price = 100 * (q.sum() + 1) ** -0.9
    return np.linspace(1, 25, len(q)) + 0.1 * q**2 - price + 0.9 * q * price / (q.sum() + 1)


def leader_and_followers(random, followers=5, **arguments):
    """Minimise cost @ (u, y) in a box, where 0 <= y ⟂ rows @ (u, y) + offsets >= 0. Gives the problem and the data."""
    root = random.normal(size=(followers, followers))
    rows = np.hstack([random.normal(size=(followers, 3)), root @ root.T / followers + 0.2 * np.eye(followers)])
    offsets, cost = random.normal(size=followers) * (random.random(followers) < 0.6), random.normal(size=3 + followers)
    lower, upper = np.append([-1] * 3, [0] * followers), np.append([1] * 3, [np.inf] * followers)
    problem = algencan.Problem(
        lambda x: cost @ x,
        np.zeros(3 + followers),
        constraints=lambda x: rows @ x + offsets,
        complements=[(i, 3 + i) for i in range(followers)],
        lower=lower,
        upper=upper,
        **arguments,
    )
    return problem, (cost, rows, offsets)


def least_on_branches_at(x, cost, rows, offsets):
    """The least objective of `leader_and_followers` on all the branches that hold x."""
    values, lowest = rows @ x + offsets, np.inf
    both = np.flatnonzero(np.maximum(x[3:], values) < 1e-7)
    for choice in np.ndindex(*[2] * len(both)):
        is_zero = x[3:] < values
        is_zero[both] = choice
        bounds = [(-1, 1)] * 3 + [(0, 0 if zero else None) for zero in is_zero]
        result = optimize.linprog(cost, -rows, offsets, rows[~is_zero], -offsets[~is_zero], bounds)
        lowest = min(lowest, result.fun if result.success else np.inf)
    return lowest
