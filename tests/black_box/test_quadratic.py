import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import algencan
from algencan.method.black_box.quadratic import solve_quadratic


@pytest.mark.parametrize("seed", range(40))
def test_the_answer_meets_the_kkt_conditions_or_linprog_finds_no_point(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 12), random.integers(0, 25)
    factor, gradient, rows = random.normal(size=(n, n)), random.normal(size=n), random.normal(size=(m, n)).round()
    hessian, middle = factor @ factor.T + 0.01 * np.eye(n), rows @ random.normal(size=n) + (seed % 4 == 0)
    lower, upper = middle - random.choice([0, 0.5, np.inf], m), middle + random.choice([0, 0.5, np.inf], m)
    rows, lower, upper = (np.concatenate([each, each[:3]]) for each in (rows, lower, upper))
    found = solve_quadratic(np.linalg.inv(np.linalg.cholesky(hessian)), gradient, rows, lower, upper)
    if found is None:
        limits = np.minimum(np.append(upper, -lower), 1e9)
        assert linprog(np.zeros(n), np.vstack([rows, -rows]), limits, bounds=(None, None)).status == 2
        return
    step, multipliers = found
    assert_allclose(gradient + hessian @ step + multipliers @ rows, 0, atol=1e-8)
    assert (rows @ step >= lower - 1e-10).all() and (rows @ step <= upper + 1e-10).all()
    held = multipliers != 0
    assert_allclose((rows @ step)[held], np.where(multipliers > 0, upper, lower)[held], atol=1e-10)


def test_a_step_that_all_but_reaches_a_bound_ends_on_it():
    result = algencan.minimize(lambda x: (x[0] - 2) ** 2, [0.0], bounds=[(0, 1)])
    assert result.success and result.x[0] == 1
