import copy
import math
import pickle
import runpy
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
from numpy.testing import assert_allclose
from scipy import linalg, sparse, special, stats
from scipy.special import logsumexp

import algencan
from algencan import Problem

RANDOM = np.random.default_rng(0)
A, B, CUBE = RANDOM.normal(size=(4, 6)), RANDOM.normal(size=(3, 3)), RANDOM.normal(size=(2, 3, 2))
SPARSE = sparse.csr_array(A * (A > 0))
X0, ELSEWHERE = np.linspace(0.15, 0.8, 6), np.array([0.71, 0.22, 0.63, 0.37, 0.56, 0.44])


def filled(x):
    out = np.zeros_like(x)
    out[0] = x[1] * x[2]
    out[1:4] = np.sin(x[:3])
    view = out[2:]
    view *= x[2:]
    view[-1] += 3
    out[[0, 5]] -= x[0]
    out[x > 0.6] = 2
    return out


def looped(x):
    total, state = 0, np.zeros(2)
    for index, value in enumerate(x):
        total += index * value**3 - 1 / (2 - value)
        state += np.array([value, total]) * state[1] + x[0]
    first, second = state
    return [total, first, second, 1.5]


def scattered(x):
    out = np.ones_like(x, shape=3)
    np.add.at(out, [0, 2, 2, 0, 1, 2], x**2)
    return out


def with_objects(x):
    out = np.zeros(3, dtype=x.dtype)
    out[1:] = x[:2]
    out += x[3:]
    return out


def copied(x):
    twin, other = copy.deepcopy(x), x.copy()
    twin.fill(1)
    np.multiply(other, other, out=other)
    assert f"{x[0]:.3f}"
    return x + twin + other


def square(x):
    return np.outer(x[:3], x[3:]) + B


def definite(x):
    return square(x) @ square(x).T + np.diag(x[:3])


def general(x):
    """Its first entry is 0, so it needs pivoting."""
    return np.sin(np.outer(x[:5], x[1:] + np.arange(5)) * np.arange(5)) + np.eye(5)[::-1]


def small(x):
    return np.array([[2 + x[0], x[1]], [x[1], 3]])


def new_diagonal(x):
    matrix = square(x)
    np.fill_diagonal(matrix, x[:3])
    np.copyto(matrix[0], x[5])
    return matrix


def sorted_in_place(x):
    x = x**2
    x.sort()
    return x


EXPRESSIONS = """
    2 * x - x / 3 + (1 - x) * (-x) + (+x)
    x**2 + x**3 + x**-1.5 + 2**x + x ** x[::-1] + x ** np.arange(6)
    1 / x + x[0] / x + abs(x - 0.5) + x % 0.3 + x // 0.3 + 1 % x + x.astype(float).real
    x[[0, 0, 5]] * x[np.arange(6) % 2 == 0] * x[-1] * x[None, ::2]
    x[:, None] * x[None, :3] - [1, 2, 3]
    np.float64(2) * x[0] + np.int64(3) - x[1] * np.ones(2) - (x[2] - 1) * (2 - x[3][()])
    A @ x + x @ A.T + A.dot(x) + x.dot(A.T) + np.dot(A, x)
    x @ x + A[0] @ x + x @ A[1] + np.vdot(x, x) + np.inner(x, A[0]) + np.vecdot(x, x) + np.dot(2, x[0])
    SPARSE @ x + x @ SPARSE.T + SPARSE.dot(x**2) + SPARSE.tocoo() @ x + sparse.csc_matrix(SPARSE) @ x
    sparse.csr_matrix(SPARSE) * x
    SPARSE @ np.stack([x, x**2], axis=1) + (np.vstack([x, 1 / x]) @ SPARSE.T).T
    square(x) @ square(x).T + B @ square(x) + square(x) @ B + x[:3] @ square(x) + square(x) @ x[3:]
    CUBE @ x.reshape(2, 3) + np.dot(CUBE, x.reshape(2, 3)) + np.tensordot(CUBE, x.reshape(3, 2)).sum()
    np.einsum("ij,j->i", A, x) + np.einsum("i,ij,j", x[:4], A, x) + np.einsum("ii", square(x))
    np.einsum("ij,kj->ki", square(x), B) + np.linalg.solve(B, x[:3]) + np.subtract.outer(x[:3], x[3:])
    np.sum(x**2) + x.prod() + x.mean() + sum(x) + np.prod(x[:0]) + np.sum(x[:0]) + math.prod(x) + np.add.reduce(x)
    square(x).sum(axis=0) * square(x).prod(1) + np.mean(square(x), axis=-1, keepdims=True)
    x.var() + np.std(x, ddof=1) + np.average(x) + np.average(x, weights=x) + np.average(square(x), 0, x[:3])
    x.max() * np.min(x**2) + np.max(square(x), axis=0) + np.logaddexp.reduce(x) + np.trace(square(x))
    np.diff(x**2) + np.diff(x, 2, prepend=1) + np.diff(square(x), axis=0, append=x[0]).sum()
    np.cumsum(x**2) * x.cumprod() + np.maximum.accumulate(x) + square(x).cumsum(axis=1).ravel()[:6]
    np.trapezoid(x**2) + np.trapezoid(x, x**2) + np.trapezoid(square(x), dx=x[0], axis=0)
    np.concatenate([x[:2] ** 2, [1.0, x[0]], np.ones(2)]) * np.hstack([x[0], 2, x[2:]]) * np.append(x[1:], 3)
    np.column_stack([x, np.ones(6)]).T.flatten() * np.insert(np.tile(x[:5], 2), [1, 2], [7, x[0]])
    np.block([[square(x), B], [B, np.diag(x[:3])]]) + np.roll(x, 1) * np.flip(x) + np.triu(np.outer(x, x))
    np.pad(x, 1) * np.pad(x, 1, constant_values=2) + np.pad(x, (2, 0), "edge") * np.repeat(x[:4], 2)
    np.multiply(*np.split(x, 2)) + np.add(*np.meshgrid(x[:3], [1, 2])) + np.delete(x, [0, 1, 3]) + np.take(x, 1)
    np.where(x > 0.5, x**2, np.sqrt(0.5 - x)) + np.where(A[0] > 0, x, 1) + (x <= 0.3) * x + (x >= x[2]) + (x != 3)
    np.where((x > 0.3) & ~(x > 0.6) | (x == 0), x, 0) + np.any(x > 0.75) + np.all(x < 0.75) + np.isfinite(x)
    np.maximum(x, 0.5) * np.minimum(x, x[::-1]) + np.clip(x, 0.3, 0.6) + x.clip(max=0.5) + np.heaviside(x - 0.5, 0)
    np.select([x < 0.3, x < 0.6], [x, x**2], 1) + np.divide(1, x, out=np.zeros_like(x), where=x > 0.5)
    np.linalg.norm(x) + np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf) + np.linalg.norm(x, 3)
    np.linalg.norm(square(x)) ** 2 + np.linalg.norm(square(x), axis=1) + np.linalg.norm([x[0], 1])
    np.interp([-1, 0.3, 2.5, 9], np.arange(6), x**2) + np.interp(x[:4], [0.3, 0.5, 0.7], [1, 3, 2])
    np.polyval(x, [1, 2]) + np.polyval([1, 2, 3], x[:2]) + np.bincount([0, 1, 1, 0, 1, 1], x**2)
    np.sin(np.array([x[0] * x[1], x[2]])) + np.exp(np.asarray(x))[:2] + np.r_[x[0], 1] + x.tolist()[1]
    np.array([x[:3], x[3:] ** 2]) @ x[:3] + np.full_like(x[:2], x.item(3)) + np.zeros(2, like=x)
    np.cross(x[:3], x[3:]) + np.kron(x[:3], [2]) + np.convolve(x[:2], x[2:4]) + np.ediff1d(x[:4])
    special.erf(x) + special.erfc(x) ** 2 + special.expit(x) + special.logit(x) + special.ndtr(x)
    special.xlogy(x, x) + special.entr(x) ** 2 + special.rel_entr(x, 2) + special.log_expit(x)
    np.arccosh(1 + x) + np.copysign(x, x - 0.5) + np.sign(x) + np.floor(3 * x) + np.ceil(3 * x) + (3 * x).astype(int)
    scipy.optimize.rosen(x)
    special.gammaln(x) + special.digamma(x) + special.gamma(x - 2) + special.loggamma(x) + special.gammasgn(x - 0.5)
    special.betaln(x, x[::-1]) + special.beta(x, 2) + special.binom(4 + x, 2) + special.poch(x, x[0])
    special.polygamma(1, x) + special.polygamma(0, x) + special.multigammaln(x + 2, 3) + special.exp10(x)
    special.log_ndtr(-20 * x) + special.ndtri(x) + special.erfinv(x) + special.erfcinv(x) + special.erfcx(x)
    special.xlogy([0, 1, 0, 2, 0, 3], x - [1, 0, 1, 0, 1, 0]) + special.xlog1py(x, x) + special.kl_div(x, x[::-1])
    special.xlogy(x - 0.71, 3) + special.rel_entr(np.arange(6), x) + special.boxcox(2, x - 0.71) + special.cosm1(x)
    special.boxcox1p(x, 0) + special.exprel(x - 0.2201) + special.huber(0.1, x - 0.5) + special.pseudo_huber(x[0], x)
    logsumexp(2000 * x) + logsumexp(square(x), 1, b=[1, 0, 2]) + logsumexp([x[0], -np.inf]) + logsumexp(B, b=x[:3])
    logsumexp(square(x), axis=0, keepdims=True) + np.prod(logsumexp(x, b=-1, return_sign=True)) + logsumexp(B)
    special.softmax(square(x), axis=1) + special.log_softmax(x[:3] - 900) + special.softmax(np.array([x[0], 1, 2]))
    np.linalg.solve(general(x), x[:5]) + np.linalg.inv(general(x)) + np.linalg.solve(general(x), np.eye(5))
    np.linalg.det(general(x)) + np.linalg.det(square(x)) + np.linalg.det(x[None, :1]) + linalg.det(general(x)[1:, 1:])
    [*np.linalg.slogdet(general(x)), *np.linalg.slogdet(-general(x)), np.linalg.slogdet(square(x)).logabsdet]
    np.linalg.solve(general(x) * 1e9 ** np.arange(5.0)[:, None], 1e9 ** np.arange(5.0))
    np.linalg.cholesky(definite(x)) + np.linalg.cholesky(definite(x), upper=True) + square(x).mT
    np.linalg.solve(np.stack([B, definite(x)]), square(x)) * np.linalg.det([square(x), B])[:, None, None]
    np.linalg.inv(small(x)) + np.linalg.cholesky(small(x)) + np.linalg.solve(small(x), [1, 2]) + np.linalg.det(small(x))
    sum(np.linalg.matrix_power(square(x), n) for n in (-2, 0, 1, 5)) + np.linalg.slogdet(small(x))[1]
    linalg.cho_solve(linalg.cho_factor(definite(x)), x[:3]) + linalg.cho_solve(linalg.cho_factor(B @ B.T, True), x[:3])
    linalg.solve_triangular(square(x), B, lower=True) + linalg.solve_triangular(B, x[:3], "T", unit_diagonal=True)
    linalg.inv(square(x)) + linalg.cholesky(definite(x), lower=True) + linalg.det(square(x)) + linalg.norm(x, 1)
    linalg.solve(square(x), B, transposed=True) + sum(linalg.solve(definite(x), B, assume_a=a) for a in ("pos", "sym"))
    np.linalg.norm(square(x), 1) + np.linalg.norm(square(x), -np.inf) + np.linalg.vector_norm(square(x), ord=1)
    np.max([x[0], x[1], 0.3]) + np.array([x[2], x[3]]).min() + np.linalg.norm([x[0], x[4]], np.inf) + np.ptp(x)
    np.clip(np.array([x[0], x[1]]), 0.3, 1) + np.cov(x, x**2) + np.cov(square(x), rowvar=False, ddof=0).sum()
    np.sort(x) ** 2 + sorted_in_place(x) + np.sort(x)[1] + np.sort(x)[-2:].sum() + np.mean(np.sort(x)[::-1][1:4])
    np.sort(x) @ A[0] + np.dot(A[1], np.sort(x)) + (A[2] * -np.sort(-x)).sum() + np.sort([x[0], x[1]])[:0].sum()
    np.sort(square(x), axis=0) + np.partition(x, 2)[:2].sum() + np.median(square(x), axis=1) + np.median(x)
    np.quantile(x, [0, 0.3, 1]) + np.percentile(x, 90, method="lower") + np.sort(square(x), axis=None)[-4:-1]
    np.nansum(x * [1, np.nan, 1, 2, 3, 4]) + np.nanmean(np.exp(square(x) + [0, np.nan, 0]), axis=1) + np.nanmax(x)
    stats.norm.logpdf(B, x[:3], scale=x[3]) + stats.norm(x[0], x[1]).pdf(1) + stats.norm.ppf(x[:3], 1, x[3])
    stats.multivariate_normal.logpdf(B, x[:3], definite(x)) + stats.multivariate_normal.pdf(x[:3], cov=B @ B.T)
    stats.multivariate_normal.logpdf([1, 2], x[0], x[1]) + stats.multivariate_normal.logpdf([1, 2], x[:2], x[2:4])
    stats.poisson.logpmf([0, 3], mu=x[0]) + stats.bernoulli.pmf([0, 1], x[1]) + stats.binom.logpmf([0, 4], 4, x[2])
    stats.nbinom.logpmf([0, 3], 5 * x[0], x[1]) + stats.geom.logpmf([1, 3], x[2]) + stats.lognorm.ppf(0.3, x[0])
    stats.entropy(x) + stats.entropy(square(x) ** 2, x[:3, None], base=2)
    special.factorial(x) + special.comb(x + 4, 2)
    stats.multivariate_normal(x[:3], cov=definite(x)).logpdf(B) + stats.multivariate_normal(x[:3]).pdf(B)
    new_diagonal(x)
    np.ones(3)
    filled(x)
    looped(x)
    scattered(x)
    with_objects(x)
    copied(x)
""".strip().split("\n    ")
UNARY = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p reciprocal square sin cos tan sinh cosh tanh arcsin arccos"
UNARY += " arctan arcsinh arctanh fabs deg2rad rad2deg radians degrees"
BINARY = "arctan2 hypot logaddexp logaddexp2 fmod fmax fmin float_power"
EXPRESSIONS += [f"np.{name}(x) + np.{name}(x[1])" for name in UNARY.split()]
EXPRESSIONS += [f"np.{name}(x, x[::-1]) + np.{name}(0.41, x[1])" for name in BINARY.split()]
CONTINUOUS = "norm halfnorm lognorm skewnorm t cauchy laplace logistic gumbel_r gumbel_l expon gamma chi2 invgamma"
for name in f"{CONTINUOUS} beta weibull_min pareto".split():
    given = f"{'0.8, 0.9' if name == 'beta' else '3, 4'}], *(3 * x[: stats.{name}.numargs]), loc=x[4], scale=x[5] + 0.5"
    has_tails = name in ["norm", "lognorm", "logistic", "gumbel_r", "gumbel_l", "expon", "weibull_min"]
    methods = ["logpdf", "pdf"] + ["logcdf", "cdf", "logsf", "sf"] * has_tails
    EXPRESSIONS.append("[" + ", ".join(f"stats.{name}.{method}([{given})" for method in methods) + "]")


def differences(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]).T


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_values_and_derivatives_match_numpy_away_from_the_start(expression):
    function = eval(f"lambda x: {expression}", globals())
    model = Problem(None, X0, constraints=function, constraint_lower=0, derivatives="trace")._new_model()
    assert_allclose(model.values_at(ELSEWHERE)[1], np.ravel(function(ELSEWHERE.copy())), rtol=1e-12, atol=1e-14)
    expected = differences(lambda x: np.ravel(function(x)), ELSEWHERE)
    assert_allclose(model.derivatives_at(ELSEWHERE)[1].toarray(), expected, rtol=1e-6, atol=1e-6)


def branch(x):
    if x[0] > 0:
        return x[0]
    return -x[0]


def fill_numbers(x):
    out = np.zeros(6)
    out[0] = x[0]
    return out[0]


def fill_slice(x):
    out = np.zeros(6)
    out[1:] = x[1:]
    return out[0]


@pytest.mark.parametrize(
    "function, line, advice",
    [
        (branch, "if x[0] > 0:", "np.where"),
        (fill_numbers, "out[0] = x[0]", "np.zeros_like"),
        (fill_slice, "out[1:] = x[1:]", "np.zeros_like"),
        (lambda x: math.sin(x[0]), "math.sin(x[0])", "np.sin"),
        (lambda x: max(x[0], x[1]), "max(x[0], x[1])", "np.maximum"),
        (lambda x: float(x.sum()), "float(x.sum())", "leave out float()"),
        (lambda x: x[x > 0].sum(), "x[x > 0]", "np.where"),
        (lambda x: x[np.where(x > 0)].sum(), "np.where(x > 0)", "can't depend on x"),
        (lambda x: x[x.argmax()], "x.argmax()", "Or use np.max"),
        (lambda x: special.j0(x[0]), "special.j0", "no rule for j0"),
        (lambda x: special.gammaln(np.array([x[0]]))[0], "special.gammaln", "np.stack"),
        (lambda x: special.polygamma(2, x[0]), "special.polygamma", "order 0 or 1"),
        (lambda x: stats.t.cdf(x[0], 3), "stats.t.cdf", "no rule for scipy.stats.t.cdf"),
        (lambda x: np.linalg.eigvalsh(definite(x))[0], "np.linalg.eigvalsh", "L @ L.T"),
        (lambda x: linalg.expm(square(x))[0, 0], "linalg.expm", "no rule for scipy.linalg.expm"),
        (lambda x: scipy.optimize.brentq(lambda t: t - x[0], 0, 1), "brentq", "root a variable"),
        (lambda x: scipy.integrate.solve_ivp(lambda t, y: -y, (0, 1), x).y.sum(), "solve_ivp", "fixed-step"),
        (lambda x: np.sum(np.sort(np.tile(x, 1000)) ** 2), "np.sort", "mean of a slice"),
        (lambda x: np.nansum(np.log(x - 0.5)), "np.nansum", "skips a NaN that comes from log(-0.35)"),
        (lambda x: abs(1j * x[0]), "1j * x[0]", "real and imaginary"),
        (lambda x: np.linalg.inv(x[0] * np.eye(201))[0, 0], "np.linalg.inv", "as variables"),
        (lambda x: np.linalg.norm(square(x), 2), "np.linalg.norm", "ord=2"),
        (lambda x: len(x.tobytes()), "x.tobytes()", "AttributeError"),
    ],
)
def test_what_cannot_be_traced_names_the_line_and_the_way_round(function, line, advice):
    with pytest.raises(TypeError, match="fun can't be traced at line") as caught:
        algencan.minimize(function, X0, derivatives="trace")
    assert all(words in str(caught.value) for words in (__file__, line, advice))


def test_a_trace_that_differs_from_the_real_call_is_refused():
    with pytest.raises(TypeError, match=r"the trace of constraints gives .* where a real call gives"):
        Problem(sum, X0, constraints=lambda x: x + RANDOM.normal(), constraint_lower=0, derivatives="trace")


def test_cancellation_is_not_mistaken_for_a_wrong_trace():
    problem = Problem(lambda x: np.sum(1e9 * x / 7) - 1e9 * x.sum() / 7 + x[0], X0, derivatives="trace")
    assert problem._new_model().values_at(X0)[0] == pytest.approx(X0[0], abs=1e-5)


def test_the_error_of_a_function_itself_comes_back_unchanged():
    with pytest.raises(IndexError):
        algencan.minimize(lambda x: x[9], X0, derivatives="trace")


def test_a_value_from_another_trace_is_refused():
    kept = []

    def objective(x):
        if isinstance(x, np.ndarray):
            return x[0]
        kept.append(x[0])
        return 0.5 * x[0] + 0.5 * kept[0]

    Problem(objective, X0, derivatives="trace")
    with pytest.raises(TypeError, match="earlier trace"):
        Problem(objective, X0, derivatives="trace")


def test_a_squared_norm_is_smooth_at_zero():
    result = algencan.minimize(lambda x: np.linalg.norm(x) ** 2 - x[0], np.zeros(2), derivatives="trace")
    assert_allclose(result.x, [0.5, 0], atol=1e-9)


def test_minimize_solves_on_the_tape_with_every_kind_of_constraint():
    calls = []
    constraints = [
        scipy.optimize.NonlinearConstraint(np.prod, 25, np.inf),
        {"type": "eq", "fun": lambda x, radius: x @ x - radius, "args": (40,)},
        scipy.optimize.LinearConstraint(sparse.eye_array(4), 1, 5),
    ]
    result = scipy.optimize.minimize(
        lambda x: calls.append(x) or (x[0] * x[3] * x[:3].sum() + x[2], None),
        [1, 5, 5, 1],
        method=algencan.minimize,
        jac=True,
        constraints=constraints,
        options={"derivatives": "trace"},
    )
    assert result.success and result.fun == pytest.approx(17.0140173)
    assert len(calls) == 3 and result.nhev > 3


def test_a_traced_problem_maximises_and_pickles_without_its_functions():
    problem = Problem(lambda x: 3 - np.sum((x - 2) ** 2), [0, 0], upper=[1, 9], maximize=True, derivatives="trace")
    result = algencan.solve(pickle.loads(pickle.dumps(problem)))
    assert_allclose([*result.x, result.fun], [1, 2, 2], atol=1e-8)


def test_array_operations_make_no_python_objects_and_stay_sparse():
    n, blocks = 20_000, []
    matrix = sparse.eye_array(n, k=1, format="csr")

    def constraints(x):
        rows = matrix @ np.sin(x) * x
        blocks.append(len(tracemalloc.take_snapshot().traces))
        return rows

    tracemalloc.start()
    try:
        problem = Problem(
            np.sum, np.ones(n), constraints=constraints, constraint_lower=np.zeros(n), derivatives="trace"
        )
    finally:
        tracemalloc.stop()
    model = problem._new_model()
    assert blocks[-1] - blocks[0] < n / 4
    assert len(model.jacobian_column) <= 2 * n and len(model.hessian_row) <= 2 * n


def test_the_optimal_control_example_converges_as_its_grid_is_refined():
    solve = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "optimal_control.py"))["solve"]
    coarse, fine = solve(600), solve(2400)
    assert coarse.success and fine.success and fine.fun == pytest.approx(coarse.fun, rel=2e-3)
    velocity, position, force = fine.x.reshape(3, -1)
    times = np.linspace(0, 10, len(force))

    def rates(time, state):
        return [(1 - state[1] ** 2) * state[0] - state[1] + np.interp(time, times, force), state[0]]

    path = scipy.integrate.solve_ivp(rates, (0, 5), [0, 1], t_eval=times[:300], rtol=1e-7)
    assert_allclose(path.y, [velocity[:300], position[:300]], atol=2e-3)


def test_a_condition_among_numbers_is_refused_as_a_constraint():
    with pytest.raises(TypeError, match=r"True or False.*write b - a"):
        Problem(sum, X0, constraints=lambda x: np.hstack([x[0] <= 1, x[1]]), constraint_lower=0, derivatives="trace")


def test_diverted_functions_serve_other_threads_and_are_put_back():
    code, answers = logsumexp.__code__, []

    def objective(x):
        with ThreadPoolExecutor(1) as pool:
            answers.append(pool.submit(logsumexp, [0, 0], keepdims=True).result()[0])
            pool.submit(Problem, logsumexp, X0, derivatives="trace").result()
        return logsumexp(x) + (0 if isinstance(x, np.ndarray) else float(x[0]))

    with pytest.raises(TypeError, match=r"leave out float\(\)"):
        Problem(objective, X0, derivatives="trace")
    assert logsumexp.__code__ is code and "_dispatch" not in (logsumexp.__kwdefaults__ or {})
    assert_allclose(answers, [np.log(2)] * 3)


def test_an_entropy_is_not_stationary_at_zero():
    result = algencan.minimize(lambda x: -special.entr(x).sum(), [0, 0], bounds=[(0, 1)] * 2, derivatives="trace")
    assert result.success and result.x == pytest.approx(np.exp(-1))


def test_a_matrix_need_be_definite_only_at_the_start():
    def objective(x):
        return -np.log(np.linalg.cholesky(np.array([[1, x[0]], [x[0], 1]])).diagonal()).sum() - x[0]

    result = algencan.minimize(objective, [0.99], derivatives="trace")
    assert result.success and result.x[0] == pytest.approx((5**0.5 - 1) / 2)


def test_an_ill_conditioned_solve_is_as_accurate_as_lapacks():
    matrix, signs = linalg.hilbert(9), np.resize([1.0, -1.0], 9)

    def solution(x):
        return np.linalg.solve(x[0] * matrix, matrix @ signs)

    model = Problem(None, [1], constraints=solution, constraint_lower=0, derivatives="trace")._new_model()
    assert_allclose(matrix @ model.values_at([1])[1], matrix @ signs, atol=1e-14)
    assert_allclose(model.derivatives_at([1])[1].toarray().ravel(), -signs, atol=1e-3)


def test_the_sum_of_the_largest_of_many_costs_one_pass():
    losses = RANDOM.normal(size=(30_000, 2))
    problem = Problem(lambda x: np.sort(losses @ x)[-1500:].mean(), [1, 2], derivatives="trace")
    worst = losses[np.argsort(losses @ [3, 1])[-1500:]]
    assert_allclose(problem._new_model().derivatives_at([3, 1])[0], worst.mean(axis=0))
