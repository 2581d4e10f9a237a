"""pandas under tracing, against pandas on numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import algencan

pd = pytest.importorskip("pandas")

R = pd.DataFrame(np.random.default_rng(0).normal(0.02, 0.1, (9, 3)), list("abcdefghi"), list("ABC"))
GAPS = R.mask(np.isin(np.arange(27).reshape(9, 3), [0, 1, 2, 13]))
W0, ELSEWHERE = np.array([0.2, 0.3, 0.5]), np.array([0.9, -0.4, 0.6])

EXPRESSIONS = """
    [(R @ w).var(), (R @ w).std(ddof=0), R.dot(w).mean(), (w @ R.T).std(), np.std(R @ w), np.mean(R @ w)]
    [w @ R.cov().dot(w), w.T @ R.cov() @ w, np.dot(w, np.dot(R.cov(), w)), R.mean().dot(w), R.mean() @ w, w @ R.mean()]
    [(w * R.mean()).var(), (R.mean() * w).sum(), np.sum(R.mean() * w), (R.A * w[0] - w[1] * R.B).prod()]
    [(R * w).sum(axis=1).var(), R.mul(w, axis=1).sum(axis="columns").max(), (w * R).mean().min(), (R * w).var().sum()]
    (R * w).mean(axis=1).fillna(0) + (R @ w).fillna(1)
    [(R @ pd.Series(w, ["C", "A", "B"])).var(), pd.Series(w, ["C", "A", "B"]).dot(R.mean())]
    [np.log1p(R @ w).sum(), np.maximum(R @ w, 0).mean(), special.gammaln(2 + R @ w).sum(), (R @ w).abs().sum()]
    [(R @ w).astype(float).sum(), R.fillna(0).dot(w).sum(skipna=False), np.max(R @ w), np.median(R.fillna(0) @ w)]
    [(R @ w).clip(upper=0).pow(2).mean(), np.minimum(R @ w, R.A[::-1]).sum(), np.clip(R @ w, 0, 1).sum()]
    [((1 + R @ w).cumprod() / (1 + R @ w).cumprod().cummax()).min(), (R @ w).cumsum().cummin().iloc[-1]]
    [(R @ w).diff().std(), ((R @ w) * (R @ w).shift()).dropna().iloc[0], (R @ w).loc["c"], (R @ w)["d":"f"].sum()]
    [(R @ w).median(), (R @ w).quantile(0.1), (R @ w).nlargest(3).mean(), (R @ w).nsmallest(2).sum(), (R @ w).count()]
    [(R @ w).cov(R.A), R.B.corr(R @ w), np.nansum((R @ w).values), np.maximum((R @ w).dropna().to_numpy(), 0).sum()]
    [(r := (R @ w).dropna()).where(r < 0, 0).sum(), np.where(r > 0, r, 2 * r).sum(), r.mask(r >= 0, 1).sum()]
    [(R @ np.stack([w, w**2], axis=1)).std().sum(), (R * w).cumsum().iloc[-1].sum()]
    [pd.DataFrame({"a": R @ w, "b": R.A}).sum(axis=1).var(), (R @ w - R.A).std(), (2 + R @ w).pct_change().mean()]
""".strip().split("\n    ")


@pytest.mark.parametrize("data", [R, GAPS], ids=["full", "gaps"])
@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_values_and_slopes(expression, data):
    function = eval(f"lambda w: {expression}", {"R": data, "np": np, "pd": pd, "special": special})
    model = algencan.Problem(None, W0, constraints=function, constraint_lower=0, derivatives="trace")._new_model()
    assert_allclose(model.values_at(ELSEWHERE)[1], function(ELSEWHERE), rtol=1e-12, atol=1e-14)
    slopes = [np.subtract(function(ELSEWHERE + step), function(ELSEWHERE - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert_allclose(model.derivatives_at(ELSEWHERE)[1].toarray().T, slopes, atol=1e-7)


def test_least_variance_with_gaps_in_the_data():
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    result = algencan.minimize(lambda w: (GAPS @ w).var(), W0, constraints=budget, derivatives="trace")
    direction = np.linalg.solve(GAPS.dropna().cov(), np.ones(3))
    assert_allclose(result.x, direction / direction.sum(), atol=1e-6)


@pytest.mark.parametrize(
    ("function", "line", "cause"),
    [
        (lambda w: (R @ w)[R @ w < 0].std(), "[R @ w < 0]", "mask can't depend on x"),
        (lambda w: (R @ w).where(R @ w < 0).std(), ".where(R @ w < 0)", "Give the value"),
        (lambda w: np.log(R @ w).mean(), "np.log(R @ w).mean()", "skips a NaN that comes from log(-"),
        (lambda w: (R @ w).rolling(2).mean().sum(), "rolling(2)", "no rule for pandas.Rolling.mean"),
        (lambda w: (R @ w).quantile([0.1, 0.9]).sum(), "quantile", "one at a time"),
    ],
)
def test_an_error_names_the_users_line_and_its_cause(function, line, cause):
    with pytest.raises(TypeError) as caught:
        algencan.minimize(function, W0, derivatives="trace")
    assert all(words in str(caught.value) for words in (__file__, line, cause))
