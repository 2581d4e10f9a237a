"""The interface that the solver uses, on matrices like the solver's."""

import importlib.util
import multiprocessing
import os
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from algencan.errors import DeadlinePassed
from algencan.linalg.choice import analyse, available_threads
from algencan.linalg.dissection import dissect
from algencan.linalg.ordering import Ordering, adjacency_of, minimum_degree, nested_dissection
from algencan.linalg.watch import Watch

needs_cholmod = pytest.mark.skipif(not importlib.util.find_spec("sksparse"), reason="scikit-sparse is not installed")
SOLVERS = ["auto", "dense", "multifrontal", pytest.param("cholmod", marks=needs_cholmod)]


def triangle(matrix):
    """The pattern, with its whole diagonal, and the values."""
    entries, diagonal = sp.coo_array(sp.tril(matrix)), np.arange(matrix.shape[0])
    places = np.r_[entries.row, diagonal], np.r_[entries.col, diagonal]
    lower = sp.csc_array((np.r_[entries.data, 0.0 * diagonal], places), shape=matrix.shape)
    lower.sort_indices()
    return (len(diagonal), lower.indptr.astype(np.intc), lower.indices.astype(np.intc)), lower.data


def mesh(side, dimensions):
    line = total = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        total = sp.kronsum(total, line)
    return sp.csr_array(total)


def sparse_normal(rows, columns, per_row, rng):
    places = np.repeat(np.arange(rows), per_row), rng.integers(columns, size=rows * per_row)
    return sp.csr_array((rng.normal(size=rows * per_row), places), shape=(rows, columns))


def saddle(hessian, jacobian, dual):
    corner = sp.diags_array(-np.broadcast_to(dual, jacobian.shape[0]))
    return sp.block_array([[hessian, jacobian.T], [jacobian, corner]], format="csr")


def factorized(matrix, primal, **options):
    pattern, values = triangle(matrix)
    factorizer = analyse(*pattern, primal=primal, **options)
    assert factorizer.factorize_array(values, matrix.shape[0] - primal)
    assert (factorizer.positive, factorizer.negative, factorizer.zero) == (primal, matrix.shape[0] - primal, 0)
    return factorizer


def check_solution(factorizer, matrix, tolerance=1e-13):
    b = matrix @ np.random.default_rng(0).normal(size=matrix.shape[0])
    x = b.copy()
    assert factorizer.solve_array(x, tolerance)
    assert abs(matrix @ x - b).max() <= 1e-10 * (abs(matrix) @ abs(x)).max()
    return x


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("matrix", [mesh(1, 1), mesh(3, 2), mesh(500, 1), mesh(9, 3)], ids=lambda m: str(m.shape))
def test_definite_matrices(solver, matrix):
    size = matrix.shape[0]
    factorizer = factorized(matrix, size, solver=solver)
    check_solution(factorizer, matrix)
    lowest = np.linalg.eigvalsh(matrix.toarray())[0]
    for shift, definite in [(1.001 * lowest, False), (0.999 * lowest, True), (10, False)]:
        assert factorizer.factorize_array(triangle(matrix - shift * sp.eye_array(size))[1], 0) == definite


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(12))
def test_interior_point_matrices(solver, seed):
    rng = np.random.default_rng(seed)
    variables, rows = 150, int(rng.choice([40, 140, 220]))
    root = sparse_normal(50, variables, 3, rng)
    hessian = root.T @ root + sp.diags_array(10 ** rng.uniform(-8, 12, variables))
    dual = np.where(rng.random(rows) < 0.6, 1e-9, 10 ** rng.uniform(-9, 16, rows))
    matrix = saddle(hessian, sparse_normal(rows, variables, 4, rng), dual)
    check_solution(factorized(matrix, variables, solver=solver), matrix)


@pytest.mark.parametrize("solver", ["dense", "multifrontal"])
@pytest.mark.parametrize("seed", range(12))
def test_inertia_is_right_exactly_when_the_reduced_hessian_is_definite(solver, seed):
    rng = np.random.default_rng(seed)
    jacobian, root = sparse_normal(120, 200, 3, rng), sparse_normal(200, 200, 1, rng)
    lowest = np.linalg.eigvalsh((root + root.T + 1e6 * jacobian.T @ jacobian).toarray())[0]
    pattern, _ = triangle(saddle(root + root.T, jacobian, 1e-6))
    factorizer = analyse(*pattern, primal=200, solver=solver)
    for margin in (-1, -1e-5, 1e-5, 1):
        _, values = triangle(saddle(root + root.T + (margin - lowest) * sp.eye_array(200), jacobian, 1e-6))
        assert factorizer.factorize_array(values, 120) == (margin > 0)


@pytest.mark.parametrize("solver", ["dense", "multifrontal"])
@pytest.mark.parametrize("seed", range(8))
def test_tiny_pivots_of_dependent_rows_are_negative_not_zero(solver, seed):
    rng = np.random.default_rng(seed)
    rows = sparse_normal(150, 300, 4, rng)
    jacobian = sp.vstack([rows, rows[:40] + rows[40:80], sp.csr_array((2, 300))])
    matrix = saddle(sp.diags_array(10 ** rng.uniform(-2, 2, 300)), jacobian, 1e-12)
    check_solution(factorized(matrix, 300, solver=solver), matrix)


@pytest.mark.parametrize("jacobian", [mesh(6, 2), mesh(60, 2), mesh(16, 3)], ids=lambda m: str(m.shape))
@pytest.mark.parametrize("at_first", [True, False])
def test_equations_with_no_hessian_make_no_cascade_of_delays(jacobian, at_first):
    size = jacobian.shape[0]
    matrix = saddle(sp.csr_array((size, size)), jacobian, 1e-10)
    factorizer = factorized(matrix if at_first else saddle(sp.eye_array(size), jacobian, 1.0), size)
    assert factorizer.factorize_array(triangle(matrix)[1], size)
    check_solution(factorizer, matrix)
    assert factorizer.flops < 2 * factorizer.predicted_flops + 1e6


@pytest.mark.parametrize("diagonal", [1e-6, 1e-12])
def test_flat_variables_in_dense_rows_make_no_dense_front(diagonal):
    jacobian = sp.csr_array(np.random.default_rng(0).normal(size=(2, 3000)))
    matrix = saddle(diagonal * sp.eye_array(3000), jacobian, 1e-9)
    factorizer = factorized(matrix, 3000)
    check_solution(factorizer, matrix)
    assert factorizer.flops < 1e7


def test_a_sequence_of_matrices_reuses_pivots_and_repeats_after_a_reset():
    rng = np.random.default_rng(0)
    jacobian = sp.diags_array(list(rng.uniform(1, 2, (3, 1500))), offsets=[0, 1, 1500], shape=(1500, 3000))
    hessians = [sp.diags_array(np.r_[np.zeros(1500), rng.uniform(1, 2, 1500)]) for _ in range(7)]
    matrices = [saddle(hessian, jacobian, 1e-10) for hessian in hessians]
    factorizer, runs = analyse(*triangle(matrices[0])[0], primal=3000), []
    for _ in range(2):
        factorizer.reset()
        solutions, searches = [], []
        for matrix in matrices:
            assert factorizer.factorize_array(triangle(matrix)[1], 1500)
            solutions.append(check_solution(factorizer, matrix))
            searches.append(factorizer.searches)
        assert searches[-1] < searches[0] / 10
        runs.append(solutions)
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("seed", range(4))
def test_solve_tightens_the_pivots_when_refinement_fails(seed):
    rng = np.random.default_rng(seed)
    matrix = sparse_normal(400, 400, 3, rng)
    matrix = matrix + matrix.T + sp.diags_array(1e-14 * rng.normal(size=400))
    pattern, values = triangle(matrix)
    factorizer = analyse(*pattern)
    factorizer.threshold = 1e-15
    assert factorizer.factorize_array(values, 400)
    check_solution(factorizer, matrix)
    assert factorizer.decompositions > 1


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("rows", [0, 5])
def test_a_value_that_is_not_finite_is_refused_anywhere(solver, bad, rows):
    matrix = saddle(mesh(6, 2), sparse_normal(rows, 36, 3, np.random.default_rng(0)), 1e-8)
    pattern, values = triangle(matrix)
    factorizer = analyse(*pattern, primal=36, solver=solver)
    for place in range(len(values)):
        assert not factorizer.factorize_array(np.where(np.arange(len(values)) == place, bad, values), rows)
    with pytest.raises(ValueError, match="no factorisation"):
        factorizer.solve_array(np.ones(36 + rows), 1e-10)
    assert factorizer.factorize_array(values, rows)
    assert not factorizer.solve_array(np.full(36 + rows, bad), 1e-10)
    check_solution(factorizer, matrix)


@pytest.mark.parametrize("solver", SOLVERS)
def test_empty_matrix(solver):
    assert factorized(sp.csr_array((0, 0)), 0, solver=solver).solve_array(np.zeros(0), 1e-10)


def test_wrong_inertia_is_found_in_the_first_bad_subtree():
    hessian = sp.diags_array(np.r_[-np.ones(4000)])
    jacobian = sp.kron(sp.eye_array(1000), np.ones((1, 4))) + sp.kron(sp.eye_array(1000, k=1), [[1.0, 0, 0, 0]])
    pattern, values = triangle(saddle(hessian, jacobian, 1e-8))
    factorizer = analyse(*pattern, primal=4000)
    assert not factorizer.factorize_array(values, 1000)
    assert factorizer.negative < 100


def factor_entries(matrix, order):
    filled = matrix.toarray()[np.ix_(order, order)] != 0
    np.fill_diagonal(filled, True)
    for j in range(len(order)):
        filled[j:, j:] |= np.outer(filled[j:, j], filled[j:, j])
    return np.tril(filled).sum()


@pytest.mark.parametrize("method", [minimum_degree, nested_dissection])
@pytest.mark.parametrize("seed", range(6))
def test_predicted_entries_are_those_of_symbolic_elimination(method, seed):
    half = sparse_normal(150, 150, 1 + seed // 2, np.random.default_rng(seed))
    adjacency = adjacency_of(*triangle(half + half.T)[0])
    ordering = Ordering(adjacency, method(adjacency, None, None), None)
    assert sorted(ordering.order) == list(range(150))
    assert ordering.entries == factor_entries(half + half.T, ordering.order)


def test_trees_and_arrows_have_no_fill():
    rng = np.random.default_rng(0)
    children = np.arange(1, 3000)
    tree = sp.csr_array((np.ones(2999), (children, rng.integers(children))), shape=(3000, 3000))
    arrow = saddle(sp.eye_array(1), sp.csr_array(np.ones((2999, 1))), 1.0)
    for matrix in (tree, arrow):
        assert analyse(*triangle(matrix)[0]).predicted_entries == 2 * 3000 - 1


def test_minimum_degree_fills_a_mesh_no_more_than_superlu_does():
    matrix = sp.csc_array(mesh(60, 2))
    reference = sp.linalg.splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    assert analyse(*triangle(matrix)[0]).predicted_entries < 1.1 * reference.L.nnz


@pytest.fixture(scope="module")
def cube():
    return mesh(24, 3)


def test_nested_dissection_is_chosen_for_a_cube(cube):
    pytest.importorskip("pymetis")
    adjacency = adjacency_of(*triangle(cube)[0])
    by_degree = Ordering(adjacency, minimum_degree(adjacency, None, None), None)
    assert analyse(*triangle(cube)[0]).predicted_flops < 0.7 * by_degree.flops


def test_dissection_in_a_child_process_gives_the_same_order_and_can_be_stopped(monkeypatch):
    pytest.importorskip("pymetis")
    graph = adjacency_of(*triangle(mesh(30, 2))[0])
    arguments = graph.start, graph.neighbours, None
    expected = dissect(*arguments, None)

    def stop():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dissect(*arguments, stop)
    with monkeypatch.context() as patch:
        patch.delattr("pymetis.nested_dissection")
        np.testing.assert_array_equal(dissect(*arguments, lambda: None), expected)
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    np.testing.assert_array_equal(dissect(*arguments, stop), expected)


def solution_with(threads, matrix):
    pattern, values = triangle(matrix)
    factorizer = analyse(*pattern, threads=threads)
    assert factorizer.factorize_array(values, matrix.shape[0])
    return check_solution(factorizer, matrix).tobytes(), factorizer.negative


def test_any_number_of_threads_gives_the_same_bits(cube):
    indefinite = cube - 1.5 * sp.eye_array(cube.shape[0])
    assert len({solution_with(threads, indefinite) for threads in (1, 2, 5, 1000)}) == 1


def test_solves_on_threads_give_the_same_bits_with_tiny_fronts_and_delays():
    rng, hessian = np.random.default_rng(0), mesh(110, 2)
    size = hessian.shape[0]
    matrix = saddle(
        hessian, sp.diags_array(rng.normal(size=(2, size // 2)), offsets=[0, 1], shape=(size // 2, size)), 1e-9
    )
    right, solutions = matrix @ np.ones(matrix.shape[0]), set()
    for threads in 1, 2, 5:
        factorizer, solution = factorized(matrix, size, threads=threads), right.copy()
        assert factorizer.solve_array(solution, 1e-12)
        assert factorizer.searches > 0
        np.testing.assert_allclose(matrix @ solution, right, atol=1e-9)
        solutions.add(solution.tobytes())
    assert len(solutions) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_work_after_a_fork():
    matrix = mesh(18, 3)
    expected = solution_with(2, matrix)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(solution_with, (2, matrix)).get(120) == expected


@pytest.mark.parametrize("threads", [1, 2])
def test_a_deadline_stops_a_factorisation_and_leaves_it_usable(cube, threads):
    watch, (pattern, values) = Watch(), triangle(cube)
    factorizer = factorized(cube, cube.shape[0], threads=threads, watch=watch)
    watch.restart(0)
    with pytest.raises(DeadlinePassed):
        factorizer.factorize_array(values, 0)
    with pytest.raises(DeadlinePassed):
        analyse(*pattern, watch=watch)
    watch.restart(np.inf)
    assert factorizer.factorize_array(values, 0)
    check_solution(factorizer, cube)


@pytest.mark.parametrize("solver", SOLVERS)
def test_memory_limit_is_met_at_the_first_factorisation(solver):
    pattern, values = triangle(mesh(20, 2))
    factorizer = analyse(*pattern, primal=400, solver=solver, memory_limit=1000)
    with pytest.raises(MemoryError, match="memory limit"):
        factorizer.factorize_array(values, 0)


def test_omp_num_threads_caps_the_threads(monkeypatch):
    for setting, expected in [("1", {1}), ("1,4", {1}), ("0", {1}), ("many", range(1, os.cpu_count() + 1))]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert available_threads() in expected


def test_misuse_names_its_cause(monkeypatch):
    pattern, values = triangle(mesh(3, 1))
    with pytest.raises(ValueError, match="unknown linear solver 'ma57'"):
        analyse(*pattern, solver="ma57")
    with pytest.raises(ValueError, match="expected 5 values"):
        analyse(*pattern).factorize_array(values[1:], 0)
    with pytest.raises(ValueError, match="vector of 3 entries"):
        analyse(*pattern).solve_array(values, 1.0)
    monkeypatch.setitem(sys.modules, "sksparse", None)
    with pytest.raises(ImportError, match=r"\.\[suitesparse\]"):
        analyse(*pattern, primal=3, solver="cholmod")


@pytest.mark.parametrize("seed", range(6))
def test_wild_sequences_never_claim_a_wrong_solution(seed):
    """Convex but flat, rank deficient and badly scaled, so that every change of strategy occurs."""
    rng = np.random.default_rng(seed)
    variables, rows = 1300, int(rng.choice([800, 1300, 1500]))
    jacobian, root = sparse_normal(rows, variables, 3, rng), sparse_normal(200, variables, 2, rng)
    pattern, _ = triangle(saddle(root.T @ root, jacobian, 1.0))
    factorizer, solved = analyse(*pattern, primal=variables, threads=2), 0
    for size in [1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-6, 1]:
        hessian = size * (root.T @ root + sp.diags_array(10 ** rng.uniform(-2, 2, variables)))
        matrix = saddle(hessian, jacobian, 10.0 ** rng.integers(-12, -7))
        if not factorizer.factorize_array(triangle(matrix)[1], rows) or factorizer.negative != rows:
            continue
        b = matrix @ rng.normal(size=variables + rows)
        x = b.copy()
        if factorizer.solve_array(x, 1e-11):
            assert abs(matrix @ x - b).max() <= 1e-8 * (abs(matrix) @ abs(x)).max()
            solved += 1
    assert solved >= 4
