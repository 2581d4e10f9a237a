"""Seeded models with kinks. Each gives a problem and its least value, which is found without algencan."""

import functools
import itertools

import numpy as np
from scipy import optimize

import algencan

CONVEX = []


def convex(build):
    CONVEX.append(build)
    return build


def traced(objective, x0, **arguments):
    return algencan.Problem(objective, x0, derivatives="trace", **arguments)


def data(random, rows=30, n=4):
    a = random.normal(size=(rows, n))
    return a, a @ random.normal(size=n) + random.standard_t(2, rows)


def least(cost, rows=None, limits=None, bounds=(None, None), **more):
    result = optimize.linprog(cost, rows, limits, bounds=bounds, **more)
    assert result.success
    return result.fun


def least_sum_of_maxima(slopes, offsets, linear=None, bounds=(None, None)):
    """Of linear @ x + sum over i of the largest over j of slopes[j, i] @ x + offsets[j, i]."""
    pieces, terms, n = np.shape(slopes)
    rows = np.hstack([np.reshape(slopes, (-1, n)), -np.tile(np.eye(terms), (pieces, 1))])
    cost = np.append(np.zeros(n) if linear is None else linear, np.ones(terms))
    return least(cost, rows, -np.ravel(offsets), [bounds] * n + [(None, None)] * terms)


@convex
def absolute_deviations(random):
    a, b = data(random)
    return traced(lambda x: np.linalg.norm(a @ x - b, 1), np.zeros(4)), least_sum_of_maxima([a, -a], [-b, b])


@convex
def worst_case(random):
    a, b = data(random)
    truth = least_sum_of_maxima(np.vstack([a, -a])[:, None], np.append(-b, b)[:, None])
    return traced(lambda x: np.linalg.norm(a @ x - b, np.inf), np.zeros(4)), truth


@convex
def maximised_least_payoff(random):
    a, b = data(random)
    truth = -least_sum_of_maxima(-a[:, None], -b[:, None], bounds=(-2, 2))
    payoff = lambda x: functools.reduce(np.minimum, a @ x + b)  # noqa: E731
    return traced(payoff, np.zeros(4), lower=-2, upper=2, maximize=True), truth


@convex
def quantile_by_where(random):
    a, b = data(random)
    loss = lambda r: np.where(r >= 0, 0.8 * r, -0.2 * r).sum()  # noqa: E731
    truth = least_sum_of_maxima([0.8 * a, -0.2 * a], [-0.8 * b, 0.2 * b])
    return traced(lambda x: loss(a @ x - b), np.ones(4)), truth


@convex
def steps_as_factors(random):
    a, b = data(random)
    loss = lambda r: np.sum(r * (0.8 - (r < 0)) + 0.5 * np.sign(r) * r)  # noqa: E731
    truth = least_sum_of_maxima([1.3 * a, -0.7 * a], [-1.3 * b, 0.7 * b])
    return traced(lambda x: loss(a @ x - b), np.ones(4)), truth


@convex
def deviations_in_billions(random):
    a, b = data(random)
    truth = 1e9 * least_sum_of_maxima([a, -a], [-b, b])
    return traced(lambda x: np.abs(1e6 * (a @ x) - 1e9 * b).sum(), np.zeros(4)), truth


@convex
def curved_on_one_side(random):
    """Far below 0 the branches change order again."""
    price = random.uniform(-2.5, 3, 24)
    truth = -np.sum(np.maximum(price - 1, 0) ** 2 / 8 + np.minimum(price + 1, 0) ** 2 / 4)
    return traced(lambda x: np.sum(np.where(x > 0, 2 * x**2 + x, x**2 - x) - price * x), np.full(24, 3.0)), truth


@convex
def hinges_by_masks(random):
    a, b = data(random)
    loss = lambda r: np.sum(r * (r > 0))  # noqa: E731
    truth = least_sum_of_maxima([a, 0 * a], [-b, 0 * b], bounds=(-3, 3))
    return traced(lambda x: loss(a @ x - b), np.zeros(4), lower=-3, upper=3), truth


def tariff(random, cost):
    """Twelve loads share a budget, and each pays 1, 2 and then 5 for a unit, with knots at 1 and 2."""
    worth, total = random.uniform(0, 6, 12), random.uniform(8, 20)
    slopes = np.append(np.full(12, 1) - worth, [2 - worth, 5 - worth])
    truth = least(slopes, np.ones((1, 36)), [total], (0, 1))
    rows = {"constraints": np.ones((1, 12)), "constraint_upper": total}
    return traced(lambda x: np.sum(cost(x) - worth * x), np.zeros(12), lower=0, upper=3, **rows), truth


@convex
def tariff_by_interp(random):
    return tariff(random, lambda x: np.interp(x, [0, 1, 2, 3], [0, 1, 3, 8]))


@convex
def tariff_by_where(random):
    return tariff(random, lambda x: np.where(x < 1, x, np.where(x < 2, 2 * x - 1, 5 * x - 7)))


@convex
def tariff_by_clip(random):
    return tariff(random, lambda x: np.clip(x, 0, 1) + 2 * np.clip(x - 1, 0, 1) + 5 * np.clip(x - 2, 0, np.inf))


@convex
def tariff_by_minimum(random):
    return tariff(
        random, lambda x: np.minimum(x, 1) + 2 * np.maximum(np.minimum(x, 2) - 1, 0) + 5 * np.maximum(x - 2, 0)
    )


@convex
def limits_on_norms(random):
    gain, held, one = random.normal(size=8), random.normal(size=8), np.eye(8)
    rows = lambda x: np.stack([np.abs(x - held).sum(), np.abs(x - held).max()])  # noqa: E731
    truth = gain @ held + least(
        np.append(gain, -gain), np.vstack([np.ones(16), np.hstack([one, one])]), [2.5] + [1] * 8, (0, None)
    )
    return traced(lambda x: gain @ x, held, constraints=rows, constraint_upper=[2.5, 1]), truth


@convex
def cost_as_an_equation(random):
    a, b = data(random)
    rows = lambda x: np.abs(a @ x[:4] - b).sum() - x[4]  # noqa: E731
    problem = traced(lambda x: x[4], np.zeros(5), constraints=rows, constraint_lower=0, constraint_upper=0)
    return problem, least_sum_of_maxima([a, -a], [-b, b])


@convex
def storage_with_losses(random):
    price, total = random.uniform(10, 50, 16), np.hstack([0.8 * np.tri(16), -np.tri(16)])
    level = lambda p: np.cumsum(0.8 * np.maximum(p, 0) - np.maximum(-p, 0))  # noqa: E731
    truth = least(np.append(price, -price), np.vstack([total, -total]), np.full(32, 1.5), (0, 1))
    limits = {"lower": -1, "upper": 1, "constraint_lower": -1.5, "constraint_upper": 1.5}
    return traced(lambda p: price @ p, np.zeros(16), constraints=level, **limits), truth


@convex
def nested(random):
    a, b = data(random)
    truth = least_sum_of_maxima([a, -a, 0 * a], [-b - 0.5, b - 0.5, 0 * b])
    return traced(lambda x: np.clip(np.abs(a @ x - b) - 0.5, 0, None).sum(), np.zeros(4)), truth


@convex
def mean_of_the_worst_losses(random):
    losses = random.normal(size=(60, 5))
    rows = np.hstack([losses, -np.ones((60, 1)), -np.eye(60)])
    budget, bounds = [[1] * 5 + [0] * 61], [(0, 1)] * 5 + [(None, None)] + [(0, None)] * 60
    truth = least([0] * 5 + [1] + [1 / 6] * 60, rows, np.zeros(60), bounds, A_eq=budget, b_eq=[1])
    limits = {"lower": 0, "upper": 1, "constraints": np.ones((1, 5)), "constraint_lower": 1, "constraint_upper": 1}
    return traced(lambda w: np.sort(losses @ w)[-6:].mean(), np.full(5, 0.2), **limits), truth


@convex
def limit_on_the_largest_holdings(random):
    gains = random.normal(size=7)
    triples = np.array([np.isin(range(7), chosen) for chosen in itertools.combinations(range(7), 3)], float)
    truth = least(np.append(-gains, gains), np.hstack([triples, triples]), np.ones(35), (0, None))
    largest = lambda x: np.partition(np.abs(x), 4)[4:].sum()  # noqa: E731
    return traced(lambda x: -gains @ x, np.zeros(7), constraints=largest, constraint_upper=1), truth


@convex
def groups_that_vanish(random):
    """The nearest point under a penalty on lengths shrinks each group towards 0."""
    seen = random.normal(size=(10, 3))
    lengths = np.linalg.norm(seen, axis=1)
    truth = np.where(lengths < 1.5, lengths**2 / 2, 1.5 * lengths - 1.5**2 / 2).sum()
    cost = lambda x: np.sum((x - seen) ** 2) / 2 + 1.5 * np.linalg.norm(x, axis=1).sum()  # noqa: E731
    return traced(lambda x: cost(x.reshape(10, 3)), np.zeros(30)), truth


@convex
def depot_at_a_heavy_customer(random):
    places, weights = 100 * random.normal(size=(6, 2)), np.append(5.5, random.random(5))
    cost = lambda x: weights @ np.hypot(*(x - places).T)  # noqa: E731
    return traced(cost, np.zeros(2)), cost(places[0])


@convex
def curved_choice(random):
    """Each term has its least value, 0, at its kink."""
    knots = random.normal(size=5)
    cost = lambda x: np.where(x > knots, np.exp(x - knots) - 1, (knots - x) * (2 + (x - knots) ** 2)).sum()  # noqa: E731
    return traced(cost, np.zeros(5)), 0.0


def mixed(random, n=4, rows=8):
    """Absolute values with both signs, in the objective and in a row: its problem, and the data."""
    a, b, signs = random.normal(size=(rows, n)), random.normal(size=rows), random.normal(0.3, 1, (2, rows))
    limit = signs[1] @ np.abs(b) + 0.5
    limits = {"lower": -2, "upper": 2, "constraint_upper": limit}
    cost, row = (lambda x, weights=weights: weights @ np.abs(a @ x - b) for weights in signs)
    return traced(cost, np.zeros(n), constraints=row, **limits), (a, b, signs, limit)


def least_on_pieces_at(x, a, b, signs, limit):
    """The least objective of `mixed` on all the linear pieces that meet at x."""
    residuals, lowest = a @ x - b, np.inf
    touched = np.flatnonzero(np.abs(residuals) < 1e-7)
    for choice in np.ndindex(*[2] * len(touched)):
        sides = np.sign(residuals)
        sides[touched] = 2 * np.array(choice) - 1
        slopes, offsets = (signs * sides) @ a, (signs * sides) @ b
        rows, limits = np.vstack([-sides[:, None] * a, slopes[1]]), np.append(-sides * b, limit + offsets[1])
        result = optimize.linprog(slopes[0], rows, limits, bounds=(-2, 2))
        lowest = min(lowest, result.fun - offsets[0] if result.success else np.inf)
    return lowest


RULES = (
    lambda u, v, w, a, b, c: abs(u - a),
    lambda u, v, w, a, b, c: np.maximum(u, v),
    lambda u, v, w, a, b, c: np.minimum(a * u + b, c),
    lambda u, v, w, a, b, c: np.maximum(a * u + b, c),
    lambda u, v, w, a, b, c: np.clip(u, a, a + 1 + abs(b)),
    lambda u, v, w, a, b, c: np.where(u > v, w + a * (u - v), w),
    lambda u, v, w, a, b, c: np.interp(u, [-1, 0, 1], [a, b, c]),
    lambda u, v, w, a, b, c: np.minimum(u, v + a),
    lambda u, v, w, a, b, c: a * u + b * v + c,
)


def tangle(random, n=3, size=10):
    """A function of two values, made of random kinks that share their arguments. Whole numbers make kinks coincide."""
    plan = [(random.integers(9), random.integers(0, n + k, 3), random.integers(-2, 3, 3)) for k in range(size)]
    weights = random.integers(-1, 3, (2, n + size))

    def function(x):
        made = list(x)
        for rule, places, (a, b, c) in plan:
            u, v, w = (made[place] for place in places)
            made.append(RULES[rule](u, v, w, a, b, c))
        return weights @ np.stack(made)

    return function
