"""`least_squares` against known optima, linear algebra and SciPy."""

import pickle

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from algencan import EvaluationError, least_squares

BOTH = pytest.mark.parametrize("derivatives", ["differences", "trace"])
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "jac": "3-point"}
T = np.linspace(0, 4, 40)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.03, 40)
SPOILT = Y + 2.0 * (np.arange(40) % 9 == 4)


def decay(p, y=Y, t=T):
    return p[0] * np.exp(-p[1] * t) + p[2] - y


def decay_jacobian(p, y=Y, t=T):
    return np.column_stack([np.exp(-p[1] * t), -p[0] * t * np.exp(-p[1] * t), np.ones(len(t))])


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def broyden(x):
    padded = np.concatenate([[0.0], x, [0.0]])
    return (3 - 2 * x) * x + 1 - padded[:-2] - 2 * padded[2:]


@pytest.mark.parametrize(
    "how", [{}, {"jac": "3-point"}, {"jac": "cs"}, {"jac": decay_jacobian}, {"derivatives": "trace"}]
)
def test_fields_are_scipys(how):
    ours, theirs = least_squares(decay, [1, 1, 1], **how), optimize.least_squares(decay, [1, 1, 1], **TIGHT)
    assert ours.success and ours.status == 1 and theirs.keys() <= ours.keys()
    for name in "x", "cost", "fun", "jac", "grad", "optimality", "active_mask":
        assert ours[name] == pytest.approx(theirs[name], abs=1e-6), name
    assert 1 < ours.njev < 30 and 1 < ours.nfev < 30
    assert pickle.loads(pickle.dumps(ours)).cost == ours.cost


@BOTH
@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses(loss, derivatives):
    given = {"loss": loss, "f_scale": 0.05, "args": (SPOILT,)}
    ours = least_squares(decay, [2, 1, 0.4], derivatives=derivatives, **given)
    theirs = optimize.least_squares(decay, ours.x + 0.01, **given, **TIGHT)
    assert ours.status == 1 and ours.x == pytest.approx([2.5, 1.3, 0.5], abs=0.1)
    for name in "x", "cost", "jac":
        assert ours[name] == pytest.approx(theirs[name], abs=1e-5), name


def test_a_loss_of_ones_own():
    def cauchy(z):
        return np.array([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2])

    own, named = (least_squares(decay, [1, 1, 1], loss=loss, kwargs={"y": SPOILT}) for loss in (cauchy, "cauchy"))
    assert own.success and own.x == pytest.approx(named.x)


@pytest.mark.parametrize(
    ("residuals", "x0", "squares"),
    [
        (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-120, 100], 0),
        (lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1], 0),
        (lambda x: [x[0] + 10 * x[1], x[2] - x[3], (x[1] - 2 * x[2]) ** 2, (x[0] - x[3]) ** 2], [3, -1, 0, 1], 0),
        (brown_dennis, [250, 50, -50, -10], 85822.2016),
        (
            lambda x: 2 + 2 * np.arange(1, 11) - np.exp(np.outer(np.arange(1, 11), x)).sum(axis=1),
            [0.3, 0.4],
            124.362182,
        ),
        (lambda x: x**2 + 1, 1.0, 1),
        (lambda x: x @ x - 1, [3.0, 1.0, 2.0], 0),
        (lambda x: [x[0] - 3, x[0] * x[1] - 6], [1e-13, 0], 0),
    ],
)
def test_valleys_bad_scales_singular_points_and_large_residuals(residuals, x0, squares):
    result = least_squares(residuals, x0)
    assert result.success and 2 * result.cost == pytest.approx(squares, rel=1e-8, abs=1e-16)
    assert result.nfev < 200


@pytest.mark.parametrize("seed", range(8))
def test_units_change_nothing(seed):
    random = np.random.default_rng(seed)
    units, height = 10.0 ** random.uniform(-12, 12, 3), 10.0 ** random.uniform(-12, 12)
    result = least_squares(lambda u: height * decay(u / units), units)
    assert result.status == 1 and result.x / units == pytest.approx(least_squares(decay, [1, 1, 1]).x, rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_against_lsq_linear(seed):
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(30, 12)) + 2 * (seed % 2), 4 * random.normal(size=30)
    lower, upper = -random.uniform(0, 1, 12), random.uniform(0, 1, 12)

    def residuals(x):
        assert (lower <= x).all() and (x <= upper).all()
        return a @ x - b

    result = least_squares(residuals, np.zeros(12), bounds=Bounds(lower, upper) if seed % 3 else (lower, upper))
    truth = optimize.lsq_linear(a, b, (lower, upper), method="bvls", tol=1e-14)
    assert result.status == 1 and result.x == pytest.approx(truth.x, abs=1e-6) and result.optimality < 1e-5
    assert (result.active_mask == truth.active_mask).all()


def test_a_fixed_variable_and_a_start_outside_the_bounds():
    result = least_squares(decay, [-5, 1, 1], bounds=([0, 0, 0.4], [9, 9, 0.4]))
    assert result.success and result.x[2] == 0.4
    assert result.x[:2] == pytest.approx(optimize.least_squares(lambda p: decay([*p, 0.4]), [1, 1]).x, rel=1e-5)


def test_a_start_on_a_bound_where_the_residuals_are_undefined():
    assert least_squares(lambda x: np.log(x) - 1, 0.0, bounds=(0, np.inf)).x == pytest.approx(np.e)


def test_trials_may_fail():
    def residuals(x):
        if x[0] < 0:
            raise EvaluationError
        return [np.sqrt(x[0]) - 0.1, np.log(x[1]) + 5]

    assert least_squares(residuals, [9, 9]).x == pytest.approx([0.01, np.exp(-5)])


@BOTH
@pytest.mark.parametrize("seed", range(6))
def test_linear_equalities_against_the_kkt_system(seed, derivatives):
    random = np.random.default_rng(seed)
    a, c, d = random.normal(size=(20, 6)), random.normal(size=(2, 6)), random.normal(size=2)
    b = 10.0 ** (2 * seed - 4) * random.normal(size=20)
    inverse = np.linalg.inv(np.block([[a.T @ a, c.T], [c, np.zeros((2, 2))]]))
    truth = inverse @ np.append(a.T @ b, d)
    rows = LinearConstraint(c, d, d)
    result = least_squares(lambda x: a @ x - b, np.ones(6), constraints=rows, derivatives=derivatives, covariance=True)
    assert result.success and result.violation <= 1e-8 and result.degrees_of_freedom == 16
    assert np.append(result.x, result.multipliers) == pytest.approx(truth, abs=1e-6 * np.abs(truth).max())
    assert result.cov_x == pytest.approx(inverse[:6, :6], abs=1e-7)


@BOTH
@pytest.mark.parametrize(
    ("residuals", "x0", "constraints"),
    [
        (decay, [1, 1, 1], {"type": "eq", "fun": lambda p: p[0] * p[1] - 3}),
        (decay, [1, 1, 1], [NonlinearConstraint(lambda p: p @ p, 0, 4), {"type": "ineq", "fun": lambda p: p[2]}]),
        (decay, [1, 1, 1], NonlinearConstraint(lambda p: p @ p, 0, 400)),
        (brown_dennis, [25, 5, -5, -1], NonlinearConstraint(lambda x: x @ x, 25, 25)),
        (lambda x: x - [3, 4], [0, 0], NonlinearConstraint(lambda x: x @ x, 0.01, 0.01)),
        (lambda x: x[:1] - 2, [0, 0], [{"type": "eq", "fun": lambda x: x[1] - x[0] ** 2}] * 2),
    ],
)
def test_nonlinear_constraints_against_slsqp(residuals, x0, constraints, derivatives):
    result = least_squares(residuals, x0, constraints=constraints, derivatives=derivatives)
    assert result.success and result.violation <= 1e-8 and result.nfev < 150
    if result.cost > 1e-16:
        truth = optimize.minimize(
            lambda x: np.sum(residuals(x) ** 2) / result.cost, result.x + 0.01, constraints=constraints, tol=1e-14
        )
        assert result.x == pytest.approx(truth.x, abs=2e-5)


@BOTH
@pytest.mark.parametrize("root", [0.03, 2.0, 200.0])
def test_variables_that_only_the_constraints_determine(root, derivatives):
    ties = {"type": "eq", "fun": lambda x: [x[1] - x[0] ** 2, x[2] - 50 * x[0] * x[1]]}
    result = least_squares(lambda x: x[:1] - root, [0, 0, 0], constraints=ties, derivatives=derivatives)
    assert result.success and result.nfev < 200
    assert result.x == pytest.approx([root, root**2, 50 * root**3], rel=1e-6)


@BOTH
def test_states_of_a_recurrence_that_are_seen_now_and_then(derivatives):
    states = [5.0]
    for _ in range(19):
        states.append(states[-1] + 0.4 * states[-1] * (1 - states[-1] / 100))
    growth = {"type": "eq", "fun": lambda x: np.diff(x[2:]) - x[0] * x[2:-1] * (1 - x[2:-1] / x[1])}
    start, most, seen = np.r_[0.8, 90, np.full(20, 50)], np.r_[1, np.full(21, 200)], states[::3]
    result = least_squares(
        lambda x: x[2::3] - seen, start, bounds=(0.1, most), constraints=growth, derivatives=derivatives
    )
    assert result.success and result.x == pytest.approx([0.4, 100, *states], rel=1e-6)


def test_a_verdict_far_from_where_the_descent_ended_is_checked_again(monkeypatch):
    monkeypatch.setattr("algencan.fitting.penalty.MOST_ROUNDS", 0)
    tie = {"type": "eq", "fun": lambda x: x[1] - x[0] ** 2}
    result = least_squares(lambda x: x[:1] - 2, [2, -3.6e16], constraints=tie, derivatives="trace")
    assert result.success and result.x == pytest.approx([2, 4])


def test_constraints_that_cannot_hold():
    result = least_squares(decay, [1, 1, 1], constraints=LinearConstraint([[1, 1, 0], [1, 1, 0]], [3, 0], [4, 1]))
    assert not result.success and result.status == -3 and "Infeasible" in result.message


@pytest.mark.parametrize("how", ["pattern", "matrix", "trace"])
def test_sparse(how):
    n, calls = 2000, []
    band = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    given = {
        "pattern": {"jac_sparsity": band},
        "matrix": {"jac": lambda x: sparse.diags_array([-1, 3 - 4 * x, -2], offsets=[-1, 0, 1], shape=(n, n))},
        "trace": {"derivatives": "trace"},
    }
    result = least_squares(lambda x: calls.append(0) or broyden(x), -np.ones(n), **given[how])
    assert result.status == 1 and np.abs(broyden(result.x)).max() < 1e-11
    assert sparse.issparse(result.jac) and len(calls) < 70


def test_a_sparse_jacobian_that_squaring_would_ruin():
    """u'' = 2 on a fine grid: the smooth error hardly shows in the gradient."""
    t = np.linspace(0, 1, 5002)

    def residuals(u):
        return np.diff(np.concatenate([[0.0], u, [1.0]]), 2) - 2 * t[1] ** 2

    result = least_squares(residuals, np.zeros(5000), derivatives="trace")
    assert result.success and result.x == pytest.approx(t[1:-1] ** 2, abs=1e-7)


def test_sparse_with_a_long_row_bounds_constraints_and_a_loss():
    n = 400
    seen = np.linspace(-1, 1, n) + np.random.default_rng(1).normal(0, 0.1, (3, n))

    def residuals(x):
        return np.concatenate([(x - seen).ravel(), [x.sum() - 5]])

    def cost(x):
        return np.sum(np.sqrt(1 + residuals(x) ** 2) - 1)

    given = {"bounds": Bounds(-0.8, 0.8), "constraints": LinearConstraint(np.diff(np.eye(n), axis=0), 0, np.inf)}
    result = least_squares(residuals, np.zeros(n), loss="soft_l1", derivatives="trace", **given)
    assert result.success and np.diff(result.x).min() > -1e-8 and result.cost == pytest.approx(cost(result.x))
    # The cost is convex, so no feasible point lies further below than its tangent plane allows.
    steps = -given["constraints"].A
    lowest = optimize.linprog(result.grad, steps, np.zeros(n - 1), bounds=(-0.8, 0.8))
    assert result.grad @ result.x - lowest.fun < 1e-4


def test_a_wrong_jacobian_is_no_success():
    result = least_squares(decay, [1, 1, 1], jac=lambda p: -decay_jacobian(p))
    assert not result.success and result.status == -4 and "wrong Jacobian" in result.message


def test_a_small_step_is_no_success():
    """The trust region collapses at the jump, where the cost still has a slope."""
    assert not least_squares(lambda x: x + 10 * (x < 1), 3.0, jac=lambda x: [[1.0]]).success


def test_the_limit_on_evaluations():
    result = least_squares(decay, [10, 10, 10], max_nfev=3)
    assert (result.status, result.success, result.nfev) == (0, False, 3)
    assert result.cost < 0.5 * np.sum(decay([10, 10, 10]) ** 2)


def test_a_second_try_after_a_failure(monkeypatch):
    """From far out, the columns of this quadrature problem shrink by twenty orders, and mislead the first one."""

    def residuals(x):
        orders = np.arange(1, 9)
        means = np.polynomial.chebyshev.chebvander(2 * x - 1, 8).mean(axis=0)[1:]
        return means + (orders % 2 == 0) / np.maximum(orders**2 - 1, 1)

    monkeypatch.setattr("algencan.fitting.least_squares.EVALUATIONS", 17)  # the first fails sooner
    result = least_squares(residuals, np.arange(1, 9) / 0.09)
    assert result.success and 2 * result.cost == pytest.approx(3.51687e-3, rel=1e-5)


def test_tolerances():
    loose, usual, tight = (least_squares(brown_dennis, [25, 5, -5, -1], ftol=ftol) for ftol in (1e-3, 1e-8, None))
    assert loose.success and tight.success and loose.nfev < usual.nfev and loose.tolerance == pytest.approx(1e-3**0.5)
    assert loose.cost == pytest.approx(usual.cost, rel=1e-2)


@pytest.mark.parametrize(
    "given", [{"x_scale": "jac"}, {"x_scale": [1, 0.1, 10]}, {"diff_step": 1e-6}, {"method": "lm"}, {"workers": map}]
)
def test_other_arguments(given):
    assert least_squares(decay, [1, 1, 1], **given).x == pytest.approx(least_squares(decay, [1, 1, 1]).x, rel=1e-6)


def test_callbacks_and_printing(capsys):
    points, costs = [], []

    def stop(intermediate_result):
        costs.append(intermediate_result.cost)
        if intermediate_result.nit == 2:
            raise StopIteration

    stopped = least_squares(decay, [1, 1, 1], callback=stop)
    assert (stopped.status, stopped.success, stopped.cost) == (-2, False, costs[1])
    result = least_squares(decay, [1, 1, 1], callback=points.append, verbose=2)
    assert points[-1] == pytest.approx(result.x) and capsys.readouterr().out.count("iteration") == len(points)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"loss": "l1"}, "loss must be"),
        ({"loss": np.sqrt}, "two derivatives"),
        ({"loss": "huber", "f_scale": 0}, "f_scale"),
        ({"bounds": [(0, 1)] * 3}, "all lower, all upper"),
        ({"bounds": (1, 0)}, "bound"),
        ({"x_scale": -1}, "x_scale"),
        ({"ftol": -1}, "ftol"),
        ({"max_nfev": 0}, "max_nfev"),
        ({"derivatives": "exact"}, "derivatives"),
        ({"jac_sparsity": np.ones((3, 3))}, "jac_sparsity"),
        ({"jac": lambda p: decay_jacobian(p).T}, "transpose"),
        ({"args": (np.where(T > 3.95, np.nan, Y),)}, "residual 39 is nan"),
        ({"args": (Y[:0], T[:0])}, "at least one"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(ValueError, match=message):
        least_squares(decay, [1, 1, 1], **given)
