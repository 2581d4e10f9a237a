"""The public factorisation, against dense LAPACK."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

from algencan.linalg import ldl


def random_symmetric(size, per_row, rng):
    upper = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < per_row / size))
    return upper + upper.T


def eigenvalue_inertia(matrix):
    values = np.linalg.eigvalsh(matrix)
    assert not np.any((abs(values) > 1e-12) & (abs(values) < 1e-8)), "the reference itself is unclear"
    return (values > 1e-10).sum(), (values < -1e-10).sum(), (abs(values) <= 1e-10).sum()


def backward_error(matrix, x, b):
    return abs(matrix @ x - b).max() / (abs(matrix).sum(axis=1).max() * abs(x).max() + abs(b).max())


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 7, 13, 24, 25, 63, 66, 130, 331])
@pytest.mark.parametrize("per_row", [1.5, 5, 400])
@pytest.mark.parametrize("diagonal", ["random", "zero", "half zero", "dominant"])
def test_inertia_and_solution_agree_with_lapack(size, per_row, diagonal):
    rng = np.random.default_rng(size)
    matrix = random_symmetric(size, per_row, rng)
    values = abs(matrix).sum(axis=1) + 1 if diagonal == "dominant" else rng.normal(size=size)
    np.fill_diagonal(matrix, values * (rng.random(size) >= {"zero": 1, "half zero": 0.5}.get(diagonal, 0)))
    factor, b = ldl(sp.csr_array(matrix)), rng.normal(size=size)
    assert factor.inertia == eigenvalue_inertia(matrix)
    if factor.inertia.zero:
        with pytest.raises(np.linalg.LinAlgError, match="singular"):
            factor.solve(b)
    else:
        assert backward_error(matrix, factor.solve(b), b) < 1e-14


@pytest.mark.parametrize("seed", range(20))
def test_dependent_rows_are_zero_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    jacobian = rng.integers(-3, 4, size=(20, 60)) * (rng.random((20, 60)) < 0.2)
    jacobian = np.r_[jacobian, jacobian[:3] - jacobian[3:6]]
    matrix = np.block([[np.diag(rng.uniform(1, 2, 60)), jacobian.T], [jacobian, np.zeros((23, 23))]])
    assert ldl(matrix).inertia == eigenvalue_inertia(matrix) == (60, 20, 3)


@pytest.mark.parametrize("seed", range(10))
def test_scaling_rows_and_columns_keeps_the_inertia(seed):
    rng = np.random.default_rng(seed)
    matrix = random_symmetric(80, 6, rng) + np.diag(rng.normal(size=80))
    scale, x = 10 ** rng.uniform(-8, 8, 80), rng.normal(size=80)
    factor = ldl(scale[:, None] * matrix * scale)
    assert factor.inertia == eigenvalue_inertia(matrix)
    np.testing.assert_allclose(scale * factor.solve(scale * (matrix @ x)), x, atol=1e-5)


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_extreme_sizes(size):
    factor = ldl(size * np.array([[0.0, 1, 0], [1, 0, 2], [0, 2, 1]]))
    assert factor.inertia == (2, 1, 0)
    np.testing.assert_allclose(factor.solve(size * np.array([1.0, 3, 3])), 1)


@pytest.mark.parametrize("convert", [np.array, list, sp.coo_array, sp.csc_matrix, sp.dia_array, sp.lil_array])
def test_accepts_any_format_and_leaves_it_alone(convert):
    matrix = convert([[0, 8], [8, 32]])
    np.testing.assert_allclose(ldl(matrix).solve([8, 40]), [1, 1])
    assert sp.csr_array(np.array(matrix) if convert is list else matrix).toarray().tolist() == [[0, 8], [8, 32]]


def test_duplicates_are_summed():
    assert ldl(sp.csc_array(([1.0, -3.0], [0, 0], [0, 2]), shape=(1, 1))).inertia == (0, 1, 0)


def test_empty_and_zero_matrices():
    assert ldl(np.zeros((0, 0))).solve([]).shape == (0,)
    assert ldl(sp.csr_array((50, 50))).inertia == (0, 0, 50)


def test_solves_each_column_and_keeps_b():
    rng = np.random.default_rng(0)
    matrix, b = random_symmetric(30, 30, rng), rng.normal(size=(30, 4))
    kept = b.copy()
    np.testing.assert_allclose(ldl(matrix).solve(b), np.linalg.solve(matrix, kept))
    np.testing.assert_array_equal(b, kept)


def test_refactor_with_the_same_a_smaller_and_another_pattern():
    rng = np.random.default_rng(1)
    first = random_symmetric(70, 4, rng) + np.eye(70)
    factor = ldl(first)
    for matrix in (-2 * first, first * (abs(first) > 0.5), random_symmetric(70, 9, rng) + np.eye(70), np.eye(3), first):
        b = rng.normal(size=len(matrix))
        assert factor.refactor(matrix).inertia == eigenvalue_inertia(matrix)
        assert backward_error(matrix, factor.solve(b), b) < 1e-14


def test_refused_matrix_leaves_the_factor_usable():
    factor = ldl(2 * np.eye(2))
    with pytest.raises(ValueError, match="symmetric"):
        factor.refactor([[1, 2], [0, 1]])
    np.testing.assert_array_equal(factor.solve([2, 4]), [1, 2])


def test_one_factor_serves_several_threads():
    rng = np.random.default_rng(2)
    factor, sides = ldl(random_symmetric(300, 20, rng)), rng.normal(size=(40, 300))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(factor.solve, sides)), factor.solve(sides.T).T)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ldl(np.ones((2, 3))), ValueError, "square"),
        (lambda: ldl(np.ones(3)), ValueError, "square"),
        (lambda: ldl(sp.csr_array([[1.0, 0], [1, 1]])), ValueError, "not symmetric"),
        (lambda: ldl([[np.nan]]), ValueError, "NaN"),
        (lambda: ldl(sp.csr_array([[np.inf]])), ValueError, "infinity"),
        (lambda: ldl(sp.csr_array([[1j]])), TypeError, "real numbers"),
        (lambda: ldl([["1"]]), TypeError, "real numbers"),
        (lambda: ldl([[1]], threads=0), ValueError, "threads"),
        (lambda: ldl([[1]]).solve([1, 2]), ValueError, "shape"),
        (lambda: ldl([[1]]).solve([np.nan]), ValueError, "b holds NaN"),
    ],
)
def test_bad_input_names_its_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
