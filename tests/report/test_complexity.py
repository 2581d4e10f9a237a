import math
import pickle
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from report_models import hs71

import algencan
from algencan import Status
from algencan.complexity import Constants, assess, bound

# Each factor is easy to count: N(1e-8) = 5, three rises of the penalty, and ten halvings.
ROUND = Constants(first_penalty=10, largest_infeasibility=1024e-8, largest_penalty=1e4, inner_cost=3)


def test_bounds_with_a_bounded_penalty():
    assert bound("3.1", ROUND) == 5 + 4 * 10
    assert bound("3.2", ROUND) == pytest.approx(3 * 1e16 * 45)
    assert bound("3.3", ROUND) == 5 + 20 * 10
    assert bound("3.4", replace(ROUND, tolerance_exponent=1.5)) == pytest.approx(3 * 1e12 * 205)


@pytest.mark.parametrize(
    ("slopes", "safe", "penalty"), [((2.5, 1), 1, 1e13), ((1, 250), 1, 1e15), ((1, 1), 1e16, 1e24)]
)
def test_bounds_with_no_limit_on_the_penalty(slopes, safe, penalty):
    constants = replace(ROUND, objective_slope=slopes[0], constraint_slope=slopes[1], inequality_multiplier_max=safe)
    iterations = 10 + round(math.log10(penalty)) * 10  # ε₁₀ = 1e-13 is the first below 1e-12 / 4
    assert bound("3.5", constants) == iterations
    assert bound("3.6", constants) == pytest.approx(3 * penalty * 2.5e-13**-2 * iterations)


def test_whole_iterations_are_counted():
    assert bound("3.1", replace(ROUND, largest_penalty=10)) == 5 + 10  # the paper's product would be 0
    assert bound("3.1", replace(ROUND, largest_penalty=11, largest_infeasibility=1025e-8)) == 5 + 2 * 11
    assert bound("3.1", replace(ROUND, largest_infeasibility=0, tolerance_iterations=7)) == 7
    assert bound("3.2", replace(ROUND, tolerance_exponent=50)) == math.inf


def test_bad_constants():
    with pytest.raises(ValueError, match="needs the constant objective_slope"):
        bound("3.5", ROUND)
    with pytest.raises(ValueError, match="theorem must be"):
        bound("3.7", ROUND)
    for name, value in ("required_progress", 1), ("penalty_growth", 1), ("first_penalty", math.nan):
        with pytest.raises(ValueError, match=name):
            replace(ROUND, **{name: value})


class Model:
    """Minimise ‖x − target‖² on [−2, 2]³ with h = x₀ + x₁ + x₂ − total = 0 and two balls, g = ‖x − centre‖² − 1 ≤ 0."""

    def __init__(self, seed, gap):
        generator = np.random.default_rng(seed)
        self.target, self.total = generator.uniform(-2, 2, 3), generator.uniform(-0.5, 0.5)
        self.centres = np.array([[gap / 2, 0, 0], [-gap / 2, 0, 0]])  # the balls meet if gap ≤ 2
        self.problem = algencan.Problem(
            lambda x: (x - self.target) @ (x - self.target),
            generator.uniform(-2, 2, 3),
            gradient=self.gradient,
            hessian=lambda x, y, weight: 2 * (weight + y[1:].sum()) * np.eye(3),
            lower=-2,
            upper=2,
            constraints=self.constraints,
            jacobian=self.jacobian,
            constraint_lower=[0, -np.inf, -np.inf],
            constraint_upper=0,
        )

    def gradient(self, x):
        return 2 * (x - self.target)

    def constraints(self, x):
        return np.append(x.sum() - self.total, ((x - self.centres) ** 2).sum(axis=1) - 1)

    def jacobian(self, x):
        return np.vstack([np.ones(3), 2 * (x - self.centres)])

    def proved(self, result, **more):
        """Constants that hold on the whole box, not just on the run."""
        first = result.outer_history["penalty"][0]
        reach = (2 + abs(self.centres[0, 0])) ** 2 + 8  # the most that ‖x − centre‖² can be
        return Constants(
            first_penalty=first,
            largest_infeasibility=max(6.5, reach),  # |V| ≤ |g| whatever the multipliers
            objective_slope=2 * np.linalg.norm(2 + np.abs(self.target)),
            constraint_slope=1e16 * (math.sqrt(3) + 2 * math.sqrt(2 * reach) * math.sqrt(2)),
            **more,
        )


def positive_part(values):
    return np.append(values[0], np.maximum(values[1:], 0))


def projected(x, gradient):
    return np.clip(x - gradient, -2, 2) - x


class Iterate(NamedTuple):
    row: np.void
    x: np.ndarray
    safe: np.ndarray
    updated: np.ndarray


def iterates(model, **options):
    """A run of Algorithm 2.1 alone, with x^k from the callback and its multipliers recomputed here."""
    seen = []
    plain = algencan.Options(strategy="paper", scale=False, acceleration=False, first_inner_iterations=5000)
    result = algencan.solve(model.problem, options=plain, callback=seen.append, **options)
    found, kept = [], np.zeros(3)
    for row in result.outer_history:
        last = seen[row["inner_iterations"] - 1]
        values = model.constraints(last.x)
        # The safe multipliers are the last ones or 0, and the recorded gradient tells which.
        choices = [(safe, positive_part(safe + row["penalty"] * values)) for safe in (kept, np.zeros(3))]
        slopes = [projected(last.x, model.gradient(last.x) + y @ model.jacobian(last.x)) for _, y in choices]
        safe, kept = choices[np.argmin([abs(np.abs(slope).max() - row["stationarity"]) for slope in slopes])]
        if last.nit == row["outer"]:
            assert kept == pytest.approx(last.multipliers, rel=1e-6, abs=1e-14 * row["penalty"])
        found.append(Iterate(row, last.x, safe, kept))
    return result, found


@pytest.mark.parametrize("gap", [1.0, 1.8, 2.5, 3.5])
@pytest.mark.parametrize("seed", range(4))
def test_the_lemmas_hold_at_every_iterate(seed, gap):
    model = Model(seed, gap)
    result, run = iterates(model)
    constants = model.proved(result)
    assert len(run) >= 3 and result.status == (Status.SOLVED if gap < 2 else Status.INFEASIBLE)
    for row, x, safe, updated in run:
        values, jacobian, penalty = model.constraints(x), model.jacobian(x), row["penalty"]
        measure = np.abs(np.append(values[0], np.minimum(-values[1:], safe[1:] / penalty))).max()
        assert row["progress"] == pytest.approx(measure, rel=1e-6, abs=1e-14)

        # Lemma 3.1, with the least δ that its premise allows.
        assert np.abs(positive_part(values)).max() <= row["progress"] + 1e-14
        assert (updated[1:][values[1:] < -row["progress"] - 1e-14] == 0).all()
        # Lemmas 3.2 and 3.3.
        assert row["progress"] <= constants.largest_infeasibility
        lips = np.linalg.norm(jacobian[0]) * abs(safe[0]) + np.linalg.norm(jacobian[1:], 2) * np.linalg.norm(safe[1:])
        assert lips <= constants.constraint_slope and np.linalg.norm(model.gradient(x)) <= constants.objective_slope
        # Lemma 3.4, with the least c_lips for this point.
        plain = np.linalg.norm(projected(x, 2 * positive_part(values) @ jacobian))
        shifted = 2 * updated / penalty @ jacobian
        assert plain <= np.linalg.norm(projected(x, shifted)) + 2 * lips / penalty + 1e-13
        # The step of Theorem 3.5's proof that ties the infeasibility's gradient to the subproblem's tolerance.
        if row["stop"] == 0 and penalty >= 1:
            limit = row["tolerance"] + constants.objective_slope / penalty
            assert np.abs(projected(x, shifted / 2)).max() <= limit + 1e-13


@pytest.mark.parametrize("seed", range(4))
def test_a_feasible_run_keeps_theorems_1_and_2(seed):
    model = Model(seed, 1.5)
    result, run = iterates(model)
    report = assess(result)
    assert (report.theorem, report.iterations, report.caveats) == ("3.1", result.nit, ())
    assert set(report.observed) == {"largest_infeasibility", "largest_penalty", "inner_cost"}
    proved = bound("3.1", model.proved(result, largest_penalty=max(each.row["penalty"] for each in run)))
    assert report.iterations <= report.iteration_bound <= proved
    assert result.inner_iterations <= report.evaluations <= report.evaluation_bound
    assert "Observed on this run, not proved" in str(report) and f"at most {report.iteration_bound}" in str(report)


@pytest.mark.parametrize("seed", range(4))
def test_an_infeasible_run_keeps_theorems_5_and_6(seed):
    model = Model(seed, 3.0)
    result, run = iterates(model, infeasibility_tolerance=1e-6)
    report, x = assess(result), run[-1].x
    violations = positive_part(model.constraints(x))
    assert np.abs(projected(x, 2 * violations @ model.jacobian(x))).max() <= 1e-6 and violations.max() > 1e-4
    assert report.theorem == "3.5" and {"objective_slope", "constraint_slope"} < set(report.observed)
    proved = model.proved(result, feasibility_tolerance=1e-4, infeasibility_tolerance=1e-6)
    assert report.constants.objective_slope <= proved.objective_slope
    assert report.constants.constraint_slope <= proved.constraint_slope
    assert report.iterations <= report.iteration_bound <= bound("3.5", proved)
    assert report.evaluations <= report.evaluation_bound


def test_a_run_to_the_penalty_limit_keeps_theorems_3_and_4():
    result, _ = iterates(Model(0, 3.0), penalty_limit=1e4, feasibility_phase=False)
    report = assess(result)
    assert result.status == Status.PENALTY_LIMIT and report.theorem == "3.3" and "penalty reached" in report.case
    assert report.iterations <= report.iteration_bound and report.evaluations <= report.evaluation_bound


def test_the_default_strategy_has_an_observed_tolerance_sequence():
    report = assess(algencan.solve(hs71(upper=None)))
    assert report.theorem == "3.1" and "tolerance_iterations" in report.observed
    assert report.iterations <= report.iteration_bound and "bounded box" in str(report)


def test_iterations_past_the_first_kkt_point_are_not_counted():
    result, _ = iterates(Model(0, 1.5))
    result.outer_history = np.append(result.outer_history, result.outer_history[[-1, -1]])
    report = assess(result)
    assert report.iterations == result.nit and "went on for 2 outer iterations" in str(report)


def test_runs_that_reach_no_case():
    early = assess(algencan.solve(hs71(), strategy="paper", max_outer_iterations=1, feasibility_phase=False))
    assert "ITERATION_LIMIT" in early.case and early.iterations == 1
    unconstrained = assess(algencan.solve(algencan.Problem(lambda x: x @ x, [1, 2]), strategy="paper"))
    assert unconstrained.theorem is None and "No theorem applies" in str(unconstrained)


def test_an_unpickled_result_needs_its_problem_and_options():
    result = algencan.solve(hs71(), strategy="paper")
    copy = pickle.loads(pickle.dumps(result))
    with pytest.raises(ValueError, match="give both"):
        assess(copy)
    with pytest.raises(TypeError, match="Result"):
        assess(dict(result))
    assert assess(copy, hs71(), algencan.Options(strategy="paper")) == assess(result)
