"""`curve_fit` against SciPy, and its covariance against fits in which the limits are substituted."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, OptimizeWarning

from algencan import curve_fit

BOTH = pytest.mark.parametrize("derivatives", ["differences", "trace"])
T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.03, 30)
CORRELATED = 0.03**2 * 0.6 ** np.abs(np.subtract.outer(np.arange(30), np.arange(30)))


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def decay_jacobian(t, height, rate, floor):
    return np.column_stack([np.exp(-rate * t), -height * t * np.exp(-rate * t), np.ones(len(t))])


def assert_same(ours, theirs):
    assert ours[0] == pytest.approx(theirs[0], rel=1e-5)
    assert ours[1] == pytest.approx(theirs[1], abs=1e-4 * np.abs(theirs[1]).max())


@BOTH
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"sigma": 0.1, "absolute_sigma": True},
        {"sigma": 0.01 + T / 50, "jac": decay_jacobian},
        {"sigma": CORRELATED, "absolute_sigma": True},
        {"sigma": CORRELATED, "jac": decay_jacobian},
        {"bounds": (0, [9, 9, np.inf]), "method": "dogbox"},
        {"p0": (2, 1, 1), "maxfev": 500, "epsfcn": 1e-14, "factor": 10, "diag": [1, 2, 3]},
        {"jac": lambda *a: decay_jacobian(*a).T, "col_deriv": True},
        {"loss": "soft_l1", "f_scale": 0.03, "method": "trf", "ftol": 1e-14},
    ],
)
def test_as_scipy(given, derivatives):
    assert_same(curve_fit(decay, T, Y, derivatives=derivatives, **given), optimize.curve_fit(decay, T, Y, **given))


def test_full_output():
    _, _, info, message, code = curve_fit(decay, list(T), list(Y), full_output=True)
    theirs = optimize.curve_fit(decay, T, Y, full_output=True)[2]
    assert code == 1 and "Solved" in message and theirs.keys() <= info.keys()
    assert info["fvec"] == pytest.approx(theirs["fvec"], abs=1e-6)
    columns = info["result"].jac[:, info["ipvt"]]
    assert info["fjac"] @ info["fjac"].T == pytest.approx(columns.T @ columns)


def test_several_predictors_a_grid_of_data_and_a_constant():
    grid = np.meshgrid(T, T)
    popt, _ = curve_fit(lambda xy, *p: p[0] * xy[0] + p[1] * xy[1], grid, 2 * grid[0] - grid[1], [0, 0])
    assert popt == pytest.approx([2, -1])
    popt, pcov = curve_fit(lambda t, level: level, T, Y)
    assert (popt[0], pcov[0, 0]) == pytest.approx((Y.mean(), Y.var(ddof=1) / 30))


@pytest.mark.parametrize("sigma", [None, 0.01 + T / 50, CORRELATED])
def test_gaps_are_omitted(sigma):
    t, y = np.where(np.arange(30) == 3, np.nan, T), np.where(np.arange(30) == 7, np.nan, Y)
    kept = np.isfinite(t + y)
    left = None if sigma is None else sigma[np.ix_(*[kept] * sigma.ndim)]
    theirs = optimize.curve_fit(decay, t[kept], y[kept], sigma=left)
    assert_same(curve_fit(decay, t, y, sigma=sigma, nan_policy="omit"), theirs)


@BOTH
def test_pandas(derivatives):
    table = pytest.importorskip("pandas").DataFrame({"t": T, "y": Y}, index=np.arange(30)[::-1])
    assert_same(curve_fit(decay, table.t, table.y, derivatives=derivatives), optimize.curve_fit(decay, T, Y))
    table.iloc[0, 0] = np.nan
    ours = curve_fit(
        lambda rows, *p: decay(rows["t"], *p), table, table.y, [1, 1, 1], nan_policy="omit", derivatives=derivatives
    )
    assert_same(ours, optimize.curve_fit(decay, T[1:], Y[1:]))


@BOTH
@pytest.mark.parametrize("kind", ["eq", "ineq"])
def test_the_covariance_keeps_an_active_constraint(kind, derivatives):
    constraints = [{"type": kind, "fun": lambda p: 3 - p[0] * p[1]}, {"type": "ineq", "fun": lambda p: p[2]}]
    (height, floor), reduced = optimize.curve_fit(lambda t, a, c: decay(t, a, 3 / a, c), T, Y, ftol=1e-14)
    chain = np.array([[1, 0], [-3 / height**2, 0], [0, 1]])
    ours = curve_fit(decay, T, Y, constraints=constraints, derivatives=derivatives)
    assert_same(ours, ([height, 3 / height, floor], chain @ reduced @ chain.T))


def test_the_covariance_keeps_an_active_bound():
    popt, pcov = curve_fit(decay, T, Y, bounds=(0, [9, 9, 0.4]))
    assert popt[2] == 0.4 and not pcov[2].any()
    assert_same((popt[:2], pcov[:2, :2]), optimize.curve_fit(lambda t, a, b: decay(t, a, b, 0.4), T, Y, ftol=1e-14))


@BOTH
def test_undetermined_parameters_are_named(derivatives):
    def model(t, height, shift, rate, floor, unused):
        return decay(t - shift, height, rate, floor)

    with pytest.warns(OptimizeWarning, match="don't determine height, shift, unused$"):
        popt, pcov = curve_fit(model, T, Y, derivatives=derivatives)
    truth = optimize.curve_fit(decay, T, Y)
    assert_same((popt[2:4], pcov[2:4, 2:4]), (truth[0][1:], truth[1][1:, 1:]))
    assert np.isinf(pcov[[0, 1, 4]]).all()


@pytest.mark.filterwarnings("error")
def test_a_constraint_can_determine_them():
    popt, pcov = curve_fit(lambda t, a, b: (a + b) * t, T, Y, constraints=LinearConstraint([1, -1], 0, 0))
    assert popt == pytest.approx([T @ Y / (T @ T) / 2] * 2) and np.isfinite(pcov).all()


@pytest.mark.filterwarnings("error")
def test_an_ill_conditioned_fit_is_not_called_singular():
    t = np.linspace(10, 14, 30)
    popt, pcov = curve_fit(lambda t, *p: np.polyval(p, t), t, Y, np.ones(5))
    truth = np.polyfit(t, Y, 4, cov=True)
    assert popt == pytest.approx(truth[0], rel=1e-4) and pcov == pytest.approx(truth[1], rel=1e-3)


def test_no_degree_of_freedom():
    with pytest.warns(OptimizeWarning, match="no observation is left"):
        assert np.isinf(curve_fit(decay, T[:21:10], Y[:21:10])[1]).all()


def test_a_failure_keeps_its_best_point():
    with pytest.raises(RuntimeError, match="Optimal parameters not found") as caught:
        curve_fit(decay, T, Y, maxfev=2)
    assert caught.value.result.cost < 0.5 * np.sum((decay(T, 1, 1, 1) - Y) ** 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ydata": np.where(T > 3, np.nan, Y)}, "ydata must not contain"),
        ({"xdata": np.where(T > 3, np.nan, T), "nan_policy": "raise"}, "nan values, in xdata"),
        ({"nan_policy": "propagate"}, "nan_policy"),
        ({"nan_policy": "omit", "xdata": T[1:]}, "last axis"),
        ({"ydata": []}, "empty"),
        ({"ydata": Y[1:]}, "f returns 30 values"),
        ({"f": lambda t, *p: t}, "give p0"),
        ({"sigma": T}, "entry 0"),
        ({"sigma": [1, 2]}, "sigma must be one number"),
        ({"sigma": -CORRELATED}, "positive definite"),
        ({"args": (1,)}, "args"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(ValueError, match=message):
        curve_fit(**{"f": decay, "xdata": T, "ydata": Y} | given)
