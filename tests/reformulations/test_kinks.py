import pickle

import numpy as np
import pytest
from kinked_models import CONVEX, data, least_on_pieces_at, least_sum_of_maxima, mixed, tangle, traced

import algencan
from algencan import Status
from algencan.expressions.graph import Graph
from algencan.reformulations.kinks.lifting import Lifting


def fit(seed=0, **arguments):
    a, b = data(np.random.default_rng(seed))
    cost = lambda x: np.abs(a @ x - b).sum()  # noqa: E731
    return traced(cost, np.zeros(4), **arguments), cost


@pytest.mark.parametrize("build", CONVEX)
def test_convex_models_reach_their_least_value(build):
    for seed in range(4):
        problem, truth = build(np.random.default_rng(seed))
        result = algencan.solve(problem)
        assert result.success and result.fun == pytest.approx(truth, rel=1e-7, abs=1e-7)
        assert (len(result.x), len(result.multipliers)) == (problem.n, problem.m)
    assert algencan.verify(problem, result.x)


@pytest.mark.parametrize("seed", range(12))
def test_no_piece_next_to_a_nonconvex_answer_is_lower(seed):
    problem, model = mixed(np.random.default_rng(seed), *((4, 8) if seed % 2 else (6, 25)))
    result = algencan.solve(problem)
    assert result.success and result.fun == pytest.approx(least_on_pieces_at(result.x, *model), abs=1e-7)
    assert algencan.verify(problem, result.x)


@pytest.mark.parametrize("seed", range(8))
def test_verify_agrees_with_the_pieces_at_a_vertex(seed):
    problem, (a, b, signs, _) = mixed(np.random.default_rng(seed), 2, 6)
    problem = problem.replace(constraint_upper=1e3)
    for pair in (0, 1), (2, 3), (4, 5):
        x = np.linalg.solve(a[pair, :], b[pair,])
        if np.abs(x).max() < 2:
            check = algencan.verify(problem, x)
            assert bool(check) == (least_on_pieces_at(x, a, b, signs, 1e3) >= check.fun - 1e-9)
            assert check or signs[0] @ np.abs(a @ (x + 1e-4 * check.direction) - b) < check.fun


FALSE_MINIMA = {
    "absolute value": lambda x: x[0] - abs(x[0]) + x[1] ** 2,
    "minimum": lambda x: np.minimum(0, x[0] + x[1]),
    "choice": lambda x: np.where(x[0] >= 0, x[0] ** 2, x[0]) + x[1] ** 2,
    "only diagonally": lambda x: np.abs(x).sum() - 3 * np.maximum(0, np.minimum(x[0], x[1])),
    "difference": lambda x: abs(x[0]) + x[0] * 0.5 - np.maximum(x[0] + x[1], 0) + np.maximum(x[1], 0),
}


@pytest.mark.parametrize("name", FALSE_MINIMA)
def test_a_kink_that_is_no_minimum_is_left(name):
    """From 0, which a derivative on one side may call stationary."""
    cost = FALSE_MINIMA[name]
    problem = traced(lambda x: cost(x) - 0.6 * x[0] * (name == "difference"), [0, 0], lower=-1, upper=1)
    result = algencan.solve(problem)
    assert result.success and result.fun < -0.05
    assert not algencan.verify(problem, [0, 0])
    assert not algencan.solve(problem, max_iterations=0).success


def test_a_kink_on_a_bound_is_tested_on_the_inner_side():
    problem = traced(lambda x: -abs(x[0] - 2) - x[0] / 2, [2.0], lower=0, upper=2)
    assert not algencan.verify(problem, [2]) and algencan.solve(problem).x == pytest.approx([0])


@pytest.mark.parametrize("seed", range(30))
def test_tangles_of_kinks_end_where_no_sample_nearby_is_lower(seed):
    random = np.random.default_rng(seed)
    function = tangle(random)
    limit = function(np.zeros(3))[1] + 0.5 + 1e3 * (seed % 2)
    rows = {"constraints": lambda x: function(x)[1], "constraint_upper": limit}
    result = algencan.solve(traced(lambda x: function(x)[0], np.zeros(3), lower=-2, upper=2, **rows))
    assert result.success and result.fun == pytest.approx(function(result.x)[0], abs=1e-9)
    moves = 1e-4 * random.normal(size=(60, 3)) * (random.random((60, 3)) < 0.7)
    costs, values = np.transpose([function(x) for x in np.clip(result.x + moves, -2, 2)])
    assert (costs[values <= limit] >= result.fun - 1e-7).all()


def test_the_tip_of_a_norm_is_tested_in_all_directions():
    for pull, is_minimum in (0.7, True), (0.72, False):
        problem = traced(lambda x, pull=pull: np.linalg.norm(x) + pull * x.sum() + x @ x, [1, 2])
        assert bool(algencan.verify(problem, [0, 0])) == is_minimum
        result = algencan.solve(problem)
        assert result.success and result.x == pytest.approx([min(0, 0.5**1.5 - pull / 2)] * 2, abs=1e-8)


def test_a_tie_in_a_concave_sum_of_the_largest_is_not_claimed():
    """At 0 the first two entries count as the largest, and they can't rise."""
    problem = traced(lambda x: -np.sort(x)[-2:].sum(), np.zeros(4), lower=-1, upper=[0, 0, 1, 1])
    result = algencan.solve(problem)
    assert not algencan.verify(problem, np.zeros(4))
    assert not result.success or result.fun == pytest.approx(-2)


def test_a_trimmed_fit_drops_its_outliers():
    a, b = data(np.random.default_rng(1))
    result = algencan.solve(traced(lambda x: np.sort((a @ x - b) ** 2)[:24].sum(), np.zeros(4)))
    kept = np.argsort((a @ result.x - b) ** 2)[:24]
    assert result.success and result.x == pytest.approx(np.linalg.lstsq(a[kept], b[kept])[0])


def test_the_tip_of_a_norm_in_an_equation():
    rows = {
        "constraints": lambda x: x[3] - np.linalg.norm(x[:3] - [1, -2, 0.5]),
        "constraint_lower": 0,
        "constraint_upper": 0,
    }
    result = algencan.solve(traced(lambda x: x[3] + 0.1 * x[0], np.zeros(4), **rows))
    assert result.success and result.x == pytest.approx([1, -2, 0.5, 0], abs=1e-8)


def test_a_lifted_solve_ends_no_higher_than_the_direct_one_got():
    """From the start, its first steps may cross a pole."""
    t = np.linspace(0, 1, 50)
    misses = lambda x: (x[0] + x[1] * t) / (1 + x[2] * t) - np.exp(t)  # noqa: E731
    result = algencan.solve(traced(lambda x: np.abs(misses(x)).max(), np.zeros(3)))
    extremes = misses(result.x)[np.abs(misses(result.x)) > result.fun - 1e-8]
    assert result.success and len(extremes) == 4 and (extremes[1:] * extremes[:-1] < 0).all()


def test_a_jump_is_no_kink():
    """The infimum is at the jump, on the side that doesn't have it."""
    problem = traced(lambda x: np.where(x[0] > 0, x[0], 1e-3 - x[0]), [1.0])
    result = algencan.solve(problem)
    assert not result.success and result.fun < 1.1e-3


def test_smooth_uses_of_kinks_are_not_lifted():
    a, b = data(np.random.default_rng(0))
    huber = lambda r: np.where(abs(r) < 1, r**2 / 2, abs(r) - 0.5)  # noqa: E731
    for loss in huber, lambda r: np.maximum(r, 0) ** 2 + abs(r) ** 3, lambda r: r * abs(r) * r:
        result = algencan.solve(traced(lambda x, loss=loss: loss(a @ x - b).sum(), np.full(4, 30.0)))
        assert result.success and not any("lifted" in attempt for attempt in result.attempts)


def test_a_kink_beside_a_smooth_choice():
    seen = np.array([0.2, -4.0, 0.7])
    huber = lambda r: np.where(abs(r) < 1, r**2 / 2, abs(r) - 0.5)  # noqa: E731
    result = algencan.solve(traced(lambda x: huber(x - seen).sum() + 0.5 * np.abs(x).sum(), np.ones(3)))
    assert result.success and result.x == pytest.approx([0, -3.5, 0.2], abs=1e-7) and result.kinks == 1


def test_the_result_and_the_callback_show_the_users_model():
    problem, cost = fit(constraints=np.ones((1, 4)), constraint_lower=3, constraint_upper=3)
    seen = []
    result = algencan.solve(problem, callback=seen.append)
    assert result.success and result.kinks == 3 and result.constraints == pytest.approx([3])
    assert all(step.fun == pytest.approx(cost(step.x)) and len(step.multipliers) == 1 for step in seen)
    assert len(seen) == result.inner_iterations == len(result.history) - 1
    moved = algencan.solve(problem.replace(constraint_lower=3.0001, constraint_upper=3.0001))
    assert (moved.fun - result.fun) / 1e-4 == pytest.approx(-result.multipliers[0], abs=1e-3)
    assert "Solved" in result.explain()


def test_limits_and_stops_end_a_lifted_solve():
    problem, cost = fit()
    steps = algencan.solve(problem).inner_iterations - 3
    result = algencan.solve(problem, max_iterations=steps)
    assert (result.status, result.inner_iterations) == (Status.ITERATION_LIMIT, steps)
    assert result.fun == pytest.approx(cost(result.x))
    for stop in StopIteration, KeyboardInterrupt:

        def callback(step, stop=stop):
            if step.inner_iterations == steps:
                raise stop

        try:
            result = algencan.solve(problem, callback=callback)
        except KeyboardInterrupt as interrupt:
            result = interrupt.result
        assert (result.status, result.inner_iterations) == (Status.STOPPED, steps)
        assert result.fun == pytest.approx(cost(result.x))


def test_ctrl_c_between_two_solves_loses_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    problem, cost = fit()
    monkeypatch.setattr(Lifting, "shortened", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        algencan.solve(problem)
    result = caught.value.result
    assert (
        result.status == Status.STOPPED and result.fun == pytest.approx(cost(result.x)) and result.fun < cost([0] * 4)
    )


def test_a_choice_by_a_parameter_hides_no_kink():
    cost = lambda x, p: np.where(p[0] > 0, 3 * abs(x[0] - 1), 3 * abs(x[0] + 1)) + x[0] ** 2  # noqa: E731
    solver = algencan.Solver(traced(cost, [5.0], parameters=[1.0]))
    for side in 1, -1:
        result = solver.solve(parameters=[side])
        assert result.success and result.x == pytest.approx([side])


def test_infeasible_and_unbounded_models():
    rows = {"constraints": lambda x: np.abs(x - [3, 0]).sum(), "constraint_upper": 1}
    result = algencan.solve(traced(lambda x: x.sum(), [0, 1], lower=-1, upper=1, **rows))
    assert result.status == Status.INFEASIBLE and result.violation == pytest.approx(1, abs=1e-5)
    assert algencan.solve(traced(lambda x: 9 * abs(x[0] - x[1]) - x[1], [1, 0])).status == Status.UNBOUNDED


def test_new_parameters_need_no_new_tape(monkeypatch):
    """With a negative weight the same kinks are concave."""
    seen = np.array([2.0, -0.5, 0.1, -3.0])
    problem = traced(lambda x, p: np.sum((x - seen) ** 2) / 2 + p[0] * np.abs(x).sum(), np.ones(4), parameters=[1.0])
    solver = algencan.Solver(problem)
    result = solver.solve()
    monkeypatch.setattr(Graph, "compile", None)
    for weight in 1.0, 0.8, 0.3, 2.5, -1.0:
        result = solver.solve(result, parameters=[weight])
        assert result.success and result.parameters == [weight]
        if weight > 0:
            assert result.x == pytest.approx(np.sign(seen) * np.maximum(abs(seen) - weight, 0), abs=1e-7)
    assert result.x - seen == pytest.approx(np.sign(result.x), abs=1e-7)


def test_a_saved_result_is_a_warm_start(tmp_path):
    problem, _ = fit()
    algencan.solve(problem).save(tmp_path / "fit.npz")
    again = algencan.solve(pickle.loads(pickle.dumps(problem)), algencan.Result.load(tmp_path / "fit.npz"))
    assert again.success and again.inner_iterations == 0


def test_the_papers_strategy_lifts_nothing():
    assert "kinks" not in algencan.solve(fit()[0], strategy="paper", max_iterations=100)


def test_a_piecewise_linear_term_of_a_file(tmp_path):
    """AMPL's << 1, 2; -1, 0.5, 3 >> x, less 0.8 x."""
    header = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
    body = "O0 0\no64\n3\nn-1\nn1\nn0.5\nn2\nn3\nv0\nb\n3\nk0\nG0 1\n0 -0.8\n"
    (tmp_path / "tiers.nl").write_text(header + body)
    result = algencan.solve(algencan.read_nl(tmp_path / "tiers.nl"))
    truth = least_sum_of_maxima([[[-1]], [[0.5]], [[3]]], [[0], [-1.5], [-6.5]], [-0.8])
    assert result.success and result.x == pytest.approx([2]) and result.fun == pytest.approx(truth)


def test_all_operators_survive_the_way_back_from_a_tape():
    def smooth(x):
        waves = np.sin(x[0] - x[1]) * np.cos(x[0] - x[1]) + np.floor(x[1] / 9)
        return 0.1 * (waves + x[0] ** 3 + (x[1] + 2) ** 5 / 99 + (x[0] + 2) ** 1.5 + 2 ** x[1] + np.arctan2(x[0], 2))

    cost = lambda x: smooth(x) + np.abs(x - [0.3, 0.4]).sum()  # noqa: E731
    result = algencan.solve(traced(cost, [1, 1], lower=0, upper=1))
    assert result.success and result.x == pytest.approx([0.3, 0.4]) and result.kinks == 2
