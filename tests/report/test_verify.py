import numpy as np
import pytest
from report_models import Network, hs71, quadratic
from scipy import linalg, optimize, sparse

import algencan
from algencan import Problem, verify

# From Hock and Schittkowski's book, and Ipopt's tutorial.
SOLUTION = np.array([1.0, 4.74299963, 3.82114998, 1.37940829])
MULTIPLIERS = np.array([-0.55229366, 0.16146857])


@pytest.mark.parametrize("changes", [{}, {"hessian": None}, {"hessian": None, "gradient": None, "jacobian": None}])
def test_a_published_solution_is_a_strict_minimiser(changes):
    check = verify(hs71(**changes), SOLUTION, MULTIPLIERS)
    assert check and check.feasible and check.first_order and check.second_order == "sufficient"
    assert check.fun == pytest.approx(17.0140173)
    assert "strict local minimiser" in str(check)


def test_missing_multipliers_are_estimated():
    check = verify(hs71(), SOLUTION)
    assert check and check.multipliers == pytest.approx(MULTIPLIERS, abs=1e-6)


def test_estimated_multipliers_keep_their_signs():
    problem = quadratic(np.eye(2), [0, 0], constraints=np.ones((1, 2)), constraint_upper=2)
    check = verify(problem, [1, 1])  # on the limit, which the objective pulls away from
    assert check.feasible and not check.first_order and check.multipliers[0] == 0


def test_a_limit_just_out_of_reach_gets_no_estimated_multiplier():
    rows = {"constraints": np.full((2, 1), 50.0), "constraint_upper": [50, 50 + 2e-5]}
    check = verify(quadratic([[0]], [0], -1.0, **rows), [1])
    assert check and check.multipliers == pytest.approx([0.02, 0])


def test_the_answer_of_another_solver():
    sphere = [optimize.NonlinearConstraint(np.prod, 25, np.inf), optimize.NonlinearConstraint(lambda x: x @ x, 40, 40)]
    found = optimize.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], bounds=[(1, 5)] * 4, constraints=sphere, tol=1e-12
    )
    assert verify(hs71(), found.x, tolerance=1e-5)


def test_the_measures_are_those_of_the_result():
    problem = hs71(lower=[1, 1, 1, 1], upper=5).replace(x0=[5, 5, 5, 5])  # steep enough to be scaled
    result = algencan.solve(problem, max_iterations=6)
    check = verify(problem, result.x, result.multipliers)
    assert result.constraint_scales.min() < 1
    for name in "fun", "violation", "optimality", "complementarity":
        assert getattr(check, name) == pytest.approx(result[name], rel=1e-8, abs=1e-12)


def test_each_failure_is_measured_and_named():
    off_sphere = verify(hs71(), SOLUTION + np.array([0, 0.1, 0, 0]), MULTIPLIERS)
    assert not off_sphere and not off_sphere.feasible and "at sphere" in str(off_sphere)
    assert off_sphere.violation == pytest.approx(0.2 * SOLUTION[1] + 0.01, abs=1e-6)

    outside = verify(hs71(), SOLUTION - [0.5, 0, 0, 0], MULTIPLIERS)
    assert outside.violation == 0.5 and "at a" in str(outside)

    slack = quadratic([[1]], [0], -1.0, constraints=np.ones((1, 1)), constraint_upper=3)
    pressed = verify(slack, [0.25], [0.75])
    assert pressed.feasible and pressed.optimality == 0 and pressed.complementarity == 0.75 and not pressed

    wrong_sign = verify(slack, [3], [-2])
    assert wrong_sign.optimality == 0 and wrong_sign.complementarity == 2


def test_a_saddle_on_a_constraint_comes_with_a_way_down():
    problem = quadratic(-2 * np.eye(2), [2, 2], lower=0, upper=100, constraints=np.ones((1, 2)), constraint_upper=10)
    check = verify(problem, [5, 5], [10])
    assert check.first_order and check.second_order == "violated" and not check
    assert sorted(check.direction) == pytest.approx([-1, 1])
    assert verify(problem, [10, 0], [20]).second_order == "sufficient"


@pytest.mark.parametrize(
    ("matrix", "lower", "verdict"),
    [
        ([[2, 0], [0, 0]], None, "necessary"),
        ([[2, 0], [0, -1]], [-np.inf, 0], "violated"),  # leaves the bound inwards
        ([[0, -1], [-1, 0]], 0, "violated"),
        ([[-1, 3], [3, 1]], 0, "violated"),  # only along a face of the cone
        ([[1, 3], [3, 1]], 0, "unknown"),  # a minimiser, though indefinite
    ],
)
def test_limits_with_no_force_on_them(matrix, lower, verdict):
    problem = quadratic(matrix, [1, 1], lower=lower)
    check = verify(problem, [0, 0])
    assert check.second_order == verdict
    if verdict == "violated":
        assert check.direction @ matrix @ check.direction < 0 and (check.direction >= problem.lower).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_agrees_with_the_reduced_hessian(seed):
    generator = np.random.default_rng(seed)
    rows, root = generator.normal(size=(5, 8)), generator.normal(size=(8, 8))
    matrix, y = root + root.T + 3 * np.eye(8), generator.normal(size=6)
    rows = np.vstack([rows, rows[0] + rows[1]])  # a dependent row must not matter
    problem = quadratic(matrix, np.zeros(8), -y @ rows, constraints=rows, constraint_lower=0, constraint_upper=0)
    basis = linalg.null_space(rows)
    is_convex = np.linalg.eigvalsh(basis.T @ matrix @ basis)[0] > 0
    assert verify(problem, np.zeros(8), y).second_order == ("sufficient" if is_convex else "violated")


def test_one_bad_direction_among_twenty_thousand():
    diagonal = np.full(20_000, 2.5)
    chain = sparse.diags_array([-np.ones(19_999), diagonal, -np.ones(19_999)], offsets=[-1, 0, 1], format="csr")
    assert verify(quadratic(chain, diagonal), 0 * diagonal).second_order == "sufficient"
    chain[777, 777] = -1
    check = verify(quadratic(chain, diagonal), 0 * diagonal)
    assert check.second_order == "violated" and np.abs(check.direction).argmax() == 777


def test_multipliers_of_a_large_model_are_estimated():
    problem = Network().problem
    result = algencan.solve(problem)
    check = verify(problem, result.x)
    assert check.second_order == "sufficient" and check.multipliers == pytest.approx(result.multipliers, abs=1e-5)


def test_hessian_products_serve_a_small_problem_but_not_a_large_one():
    def hill(n):
        return Problem(
            lambda x: -x @ x, np.ones(n), gradient=lambda x: -2 * x, hessian_product=lambda x, y, w, v: -2 * w * v
        )

    assert verify(hill(3), np.zeros(3)).second_order == "violated"
    assert verify(hill(5000), np.zeros(5000)).second_order == "unknown"


def test_with_no_objective_a_feasible_point_is_never_a_saddle():
    circle = Problem(None, [1, 1], constraints=lambda x: x @ x, constraint_lower=1, constraint_upper=1)
    assert verify(circle, [1, 0], [-1e-9]).second_order == "necessary"


def test_a_maximised_objective():
    check = verify(Problem(lambda x: 3 - x @ x, [1, 1], maximize=True), [0, 0])
    assert check.second_order == "sufficient" and check.fun == 3


def test_a_point_that_cannot_be_evaluated():
    check = verify(Problem(lambda x: np.log(x[0]), [1]), [-1])
    assert not check and not check.feasible and "not finite" in repr(check)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"x": [1, 2]}, ValueError, "x"),
        ({"x": [1, np.nan, 1, 1]}, ValueError, "entry 1 is nan"),
        ({"multipliers": [1, 2, 3]}, ValueError, "multipliers"),
        ({"tolerance": 0}, ValueError, "tolerance"),
        ({"problem": "model.nl"}, TypeError, "Problem"),
    ],
)
def test_bad_input(arguments, error, cause):
    with pytest.raises(error, match=cause):
        verify(**({"problem": hs71(), "x": SOLUTION} | arguments))


def test_rows_are_held_to_the_size_of_their_terms():
    rows = lambda x: np.stack([x[0] * x[1], 1e11 * x[2]])  # noqa: E731
    limits = {"constraint_lower": [1e-12, 1e11], "constraint_upper": [1e-12, 1e11]}
    problem = Problem(None, np.ones(3), constraints=rows, constraint_names=["tiny", "huge"], **limits)
    check = verify(problem, [1e-6, 1e-6, 1 + 4e-16])
    assert check.feasible and check.violation > 1e-5 and "tiny to" in str(check) and "huge to" in str(check)
    wrong = [1e-5, 1e-5, 1]
    assert not verify(problem, wrong).feasible and "at tiny" in str(verify(problem, wrong))
    assert verify(problem, wrong, tolerance=1e-6).feasible
