"""Analysis, factorisation and solve at three sizes, for pytest-benchmark."""

import numpy as np
import pytest
from matrices import mesh, optimal_control, power_grid

from algencan.linalg.choice import analyse

KINDS = {
    "power-grid": lambda size: power_grid(size // 20),
    "control": lambda size: optimal_control(size // 5, 2, 1),
    "mesh": lambda size: mesh(round(size**0.5), 2),
}

pytestmark = pytest.mark.benchmark(max_time=0.2)


@pytest.fixture(scope="module", params=[f"{kind} {size}" for kind in KINDS for size in (1000, 10000, 100000)])
def matrix(request):
    kind, size = request.param.split()
    return KINDS[kind](int(size))


def test_analysis(benchmark, matrix):
    assert benchmark(analyse, *matrix.pattern, primal=matrix.primal).predicted_entries >= matrix.lower.nnz


def test_factorization(benchmark, matrix):
    factorizer = analyse(*matrix.pattern, primal=matrix.primal)
    assert benchmark(factorizer.factorize_array, matrix.lower.data, matrix.size - matrix.primal)


def test_solve(benchmark, matrix):
    factorizer = analyse(*matrix.pattern, primal=matrix.primal)
    factorizer.factorize_array(matrix.lower.data, matrix.size - matrix.primal)
    assert benchmark(lambda: factorizer.solve_array(np.ones(matrix.size), 1e-10))
