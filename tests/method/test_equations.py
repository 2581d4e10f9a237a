"""Systems of equations: badly scaled, singular, overdetermined, and long chains."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import algencan
from algencan import Status


def system(rows, x0, **arguments):
    limits = {"constraint_lower": 0, "constraint_upper": 0, "derivatives": "trace"}
    return algencan.Problem(None, x0, constraints=rows, **limits | arguments)


@pytest.mark.parametrize("seed", range(8))
def test_a_sparse_linear_system_takes_one_step(seed):
    random, n = np.random.default_rng(seed), [5, 40, 300, 700][seed % 4]
    matrix = sparse.random_array((n, n), density=min(1, 3 / n), random_state=random) + sparse.eye_array(n)
    matrix = sparse.csr_array(matrix)[random.permutation(n)]
    if seed >= 4:  # a dense row and a dense column
        matrix = sparse.block_array([[matrix, random.random((n, 1))], [random.random((1, n)), [[3.0]]]], format="csr")
    right = random.normal(size=matrix.shape[0])
    result = algencan.solve(system(lambda x: matrix @ x - right, np.ones(len(right))))
    assert result.success and (result.inner_iterations, result.attempts) == (1, ["damped Newton"])
    assert result.x == pytest.approx(spsolve(matrix.tocsc(), right), abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_units_of_rows_and_variables_cost_no_iterations(seed):
    random = np.random.default_rng(seed)
    sizes, factors = 10.0 ** random.uniform(-12, 9, 30), 10.0 ** random.uniform(-9, 9, 30)
    mixing = np.eye(30) + 0.1 * random.normal(size=(30, 30)) * (random.random((30, 30)) < 0.2)

    def rows(x):
        return factors * (mixing @ (x / sizes) ** 2 - mixing.sum(axis=1))

    result = algencan.solve(system(rows, sizes * random.uniform(0.5, 3, 30), lower=0))
    assert result.success and result.inner_iterations <= 16
    assert result.x / sizes == pytest.approx(1, rel=1e-5)


def test_a_start_on_the_bounds_and_a_fixed_variable():
    def rows(x):
        return np.stack([np.log(x[0] + 1e-9) + x[2], x[1] * (1 + x[0]) - 1e-7])

    result = algencan.solve(system(rows, np.zeros(3), lower=[0, 0, 3], upper=[1, 1, 3]))
    assert result.success and result.attempts == ["damped Newton"]
    assert result.x == pytest.approx([np.exp(-3), 1e-7 / (1 + np.exp(-3)), 3], rel=1e-6)


def test_a_singular_start():
    result = algencan.solve(system(lambda x: np.stack([x[0] * x[1] - 6, x[0] + x[1] - 5]), [1.0, 1.0 + 1e-15]))
    assert result.success and sorted(result.x) == pytest.approx([2, 3])


def test_a_chain_whose_errors_double_at_each_link():
    result = algencan.solve(system(lambda x: np.append(x[0] - 1, 100 * (x[1:] - 2 * x[:-1] ** 2 + 1)), [-1] + [1] * 11))
    assert result.success and result.x == pytest.approx(1)


def test_rounding_is_not_bought_by_a_runaway():
    """Far along the null space, these rows would be as feasible as their huge terms allow."""
    matrix = np.outer(np.arange(1, 11), np.arange(1, 11))
    result = algencan.solve(system(lambda x: matrix @ x - 1, np.ones(10)))
    assert result.status == Status.INFEASIBLE and np.abs(result.x).max() < 1e3


def test_one_equation_too_many_ends_soon_and_is_named():
    n = 4000

    def rows(x):
        return np.append(np.diff(x) + 1e-3 * np.sin(x[1:]), [x[0] - 1, x[2] - 5])

    names = [f"link {i}" for i in range(n - 1)] + ["inlet", "probe"]
    result = algencan.solve(system(rows, np.ones(n), constraint_names=names))
    assert result.status == Status.INFEASIBLE and result.inner_iterations < 200
    block = next(line for line in result.explain().splitlines() if "More equations" in line)
    assert "(4) than free variables (3)" in block
    assert all(name in block for name in ("inlet", "probe", "link 0", "link 1", "x[2]"))


def test_a_solver_that_is_used_again_frees_a_variable():
    solver = algencan.Solver(system(lambda x: x[:1] ** 2 + x[1] - 5, [1.0, 1.0], lower=[0, 1], upper=[9, 1]))
    assert solver.solve().x == pytest.approx([2, 1])
    assert solver.solve(lower=[1, 0], upper=[1, 9]).x == pytest.approx([1, 4])


def test_an_ill_conditioned_root_is_sharpened_past_a_loose_tolerance():
    result = algencan.solve(system(lambda x: (x - 2) ** 2, [3.0]), feasibility_tolerance=1e-4)
    assert result.success and result.x == pytest.approx([2], abs=1e-4)
