import numpy as np
import pytest
from scipy import sparse

from algencan.interfaces.compression import Compression


def recover(compression, matrix):
    """Return the matrix as recovered, and the calls that it took."""
    calls = []

    def products(own):
        return lambda vectors: calls.append(len(vectors)) or (own @ vectors.T).T

    return compression.matrix(products(matrix), products(matrix.T)), len(calls)


@pytest.mark.parametrize(
    ("m", "n", "density"), [(1, 1, 1), (3, 70, 1), (70, 3, 1), (90, 65, 0.05), (40, 40, 1), (9, 9, 0), (300, 513, 0.01)]
)
def test_matrices_whose_patterns_keep_changing_are_recovered_exactly(m, n, density):
    compression = Compression(m, n)
    for seed in range(3):
        matrix = sparse.random_array((m, n), density=density, random_state=seed, format="csr")
        assert (recover(compression, matrix)[0] != matrix).nnz == 0


def test_an_arrow_with_a_band_takes_a_few_calls_at_any_size():
    n = 20_000
    band = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n - 1, n - 1))
    matrix = sparse.block_array([[[[1.0]], np.ones((1, n - 1))], [np.ones((n - 1, 1)), band]], format="csr")
    compression = Compression(n, n)
    found, first_calls = recover(compression, matrix)
    again, later_calls = recover(compression, 2 * matrix)
    assert (found != matrix).nnz == (again != 2 * matrix).nnz == 0
    assert first_calls <= 25 and later_calls == 2


def test_nan_in_a_new_entry_reaches_the_solver():
    compression, matrix = Compression(50, 50), sparse.eye_array(50, format="lil")
    recover(compression, matrix.tocsr())
    matrix[3, 40] = np.nan
    assert np.isnan(recover(compression, matrix.tocsr())[0].data).any()
