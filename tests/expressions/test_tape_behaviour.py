"""What the tape promises besides right derivatives: NaN stays in its place, and it can be shared and stopped."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from algencan.errors import DeadlinePassed
from algencan.expressions.graph import Graph, Op
from algencan.expressions.tape import Tape, compile_graph
from algencan.linalg.watch import Watch


def total(graph, nodes, weights=1, constant=0):
    return graph.sums([0, np.size(nodes)], nodes, weights, constant)[0]


def everything(model, x, multipliers=(), weight=1):
    gradient, jacobian = model.derivatives_at(x)
    hessian = model.hessian_at(x, multipliers, weight)
    return np.concatenate([np.append(*model.values_at(x)), gradient, jacobian.data, hessian.data])


def logarithms_of_long_sums(graph, count=6):
    """The first is NaN where x0 < 0."""
    terms = np.tile(graph.variables, (count, 1))
    terms[0, 0] = graph.apply(Op.SQRT, 0)
    return graph.apply(Op.LOG, graph.sums(np.arange(count + 1) * graph.n, terms, constants=np.arange(count)))


def test_untaken_branches_leave_no_trace():
    graph = Graph(2)
    root = graph.apply(Op.SQRT, graph.apply(Op.MULTIPLY, 0, 1))
    positive = graph.apply(Op.LESS, graph.constants(0), 0)
    guarded = graph.apply(Op.AND, positive, graph.apply(Op.LESS, root, 1))
    inner = graph.apply(Op.WHERE, guarded, graph.apply(Op.LOG, graph.constants(-1)), 1)
    tape = graph.compile(graph.apply(Op.SQUARE, graph.apply(Op.WHERE, positive, root, inner)))
    assert everything(tape.new_model(), [-1, 3]).tolist() == [9, 0, 6, 0, 0, 2]
    assert tape.locate_failure([-1, 3]) is None


def test_the_smaller_argument_of_a_maximum_needs_no_derivative():
    graph = Graph(2)
    model = graph.compile(graph.apply(Op.MAXIMUM, graph.apply(Op.SQRT, 0), 1)).new_model()
    assert everything(model, [0, 3]).tolist() == [3, 0, 1, 0]
    assert np.isnan(model.values_at([-1, 3])[0])


def test_a_condition_adds_nothing_to_the_patterns():
    graph = Graph(50)
    condition = graph.apply(Op.LESS, graph.apply(Op.SQUARE, total(graph, graph.variables)), 0)
    model = graph.compile(None, [graph.apply(Op.WHERE, condition, 1, 2)]).new_model()
    assert (model.jacobian_column.tolist(), len(model.hessian_row)) == ([1, 2], 0)


def test_zero_coefficient_removes_a_term():
    graph = Graph(1)
    logarithm = graph.apply(Op.LOG, 0)
    objective = total(graph, [logarithm, graph.apply(Op.MULTIPLY, logarithm, graph.constants(0)), 0], [0, 1, 2])
    assert everything(graph.compile(objective).new_model(), [-1]).tolist() == [-2, 2]


@pytest.mark.parametrize("n", [3, 20])
def test_zero_weight_keeps_a_row_out_of_the_hessian(n):
    graph, x = Graph(n), np.r_[-1, np.full(n - 1, 2)]
    rows = logarithms_of_long_sums(graph)
    expected = np.tril(np.full((n, n), -np.sum(1 / (x.sum() + np.arange(1, 6)) ** 2)))
    assert_allclose(graph.compile(None, rows).new_model().hessian_at(x, [0, 1, 1, 1, 1, 1]).toarray(), expected)
    model = graph.compile(rows[0], rows[1:]).new_model()
    assert_allclose(model.hessian_at(x, np.ones(5), 0).toarray(), expected)
    assert np.isnan(model.hessian_at(x, np.ones(5), 1).data).any()


def test_a_kink_does_not_look_stationary():
    graph = Graph(2)
    norm = graph.apply(Op.SQRT, total(graph, graph.apply(Op.SQUARE, graph.variables)))
    assert np.isnan(graph.compile(norm).new_model().derivatives_at([0, 0])[0]).all()


def test_a_factor_does_not_spoil_a_difference():
    graph = Graph(2)
    scaled = total(graph, total(graph, [0, 1], [1, -1]), 1e8 / 3)
    model = graph.compile(None, [scaled]).new_model()
    assert model.values_at([1 + 2.0**-52, 1])[1][0] == 1e8 / 3 * 2.0**-52


def test_factors_that_keep_a_product_in_range():
    graph = Graph(1)
    model = graph.compile(graph.apply(Op.SQUARE, total(graph, 0, 1e-200))).new_model()
    assert model.values_at([3e200])[0] == pytest.approx(9)


@pytest.mark.parametrize(
    ("op", "x", "text"),
    [
        (Op.LOG, [-2.5, 1], "log(-2.5)"),
        (Op.DIVIDE, [1, 0], "1/0"),
        (Op.EXP, [1000, 1], "exp(1000)"),
        (Op.POWER, [-2, 0.5], "(-2)^(0.5)"),
        (Op.SQRT, [0, 1], "the derivative of sqrt(0)"),
        (Op.HYPOT, [0, 0], "the derivative of hypot(0, 0)"),
        (Op.POWER, [0, 1.5], "the second derivative of (0)^(1.5)"),
        (Op.SIN, [np.nan, 1], "a variable"),
    ],
)
def test_locate_failure(op, x, text):
    graph = Graph(2)
    failing = graph.apply(op, *graph.variables[: 1 if op <= Op.NOT else 2])
    row = graph.apply(Op.SIN, total(graph, [graph.apply(Op.MULTIPLY, failing, graph.apply(Op.COS, 1)), 1]))
    assert graph.compile(1, [1, row]).locate_failure(x) == (1, text)
    assert graph.compile(row, [row]).locate_failure(x) == (None, text)
    assert graph.compile(row, [row]).locate_failure([1, 1]) is None


def test_locate_failure_of_constant_powers_and_sums():
    graph = Graph(2)
    tape = graph.compile(graph.apply(Op.POWER, 0, graph.constants(1.5)), [total(graph, [0, 1], 1e300)])
    assert tape.locate_failure([-1, 0]) == (None, "(-1)^1.5")
    assert tape.locate_failure([0, 0]) == (None, "the second derivative of (0)^1.5")
    assert tape.locate_failure([0, 1e300]) == (0, "a sum")
    with pytest.raises(ValueError, match="expected 2 values"):
        tape.locate_failure([1])


def test_linearity():
    graph = Graph(2)
    linear, three = total(graph, total(graph, [0, 1], constant=1), 3), graph.constants(3)
    constant, step = graph.apply(Op.EXP, three), graph.apply(Op.FLOOR, 0)
    kinds = [(constant, True, True), (graph.apply(Op.DIVIDE, linear, three), True, False), (0, True, False)]
    kinds += [
        (graph.apply(Op.MULTIPLY, 0, linear), False, False),
        (step, False, False),
        (graph.apply(Op.ABS, 0), False, False),
    ]
    for node, is_linear, is_constant in kinds:
        model = graph.compile(node, [linear]).new_model()
        assert (model.linear_objective, model.constant_objective, model.linear_constraints) == (
            is_linear,
            is_constant,
            True,
        )
        assert graph.compile(None, [linear, node]).new_model().linear_constraints == is_linear


def test_pickle_and_threads_give_the_same_bits():
    graph = Graph(30)
    rows = logarithms_of_long_sums(graph)
    tape, points = graph.compile(rows[0], rows[1:]), np.random.default_rng(0).uniform(1, 2, (40, 30))
    model = tape.new_model()
    alone = [everything(model, x, x[:5]) for x in points]
    for shared in (tape, pickle.loads(pickle.dumps(tape))):
        with ThreadPoolExecutor(4) as pool:
            together = pool.map(lambda x, shared=shared: everything(shared.new_model(), x, x[:5]), points)
        assert_array_equal(list(together), alone)


def test_damaged_pickle():
    load, (saved, _) = Graph(1).compile(0).__reduce__()
    with pytest.raises(ValueError, match="cut short"):
        load(saved[:-1])
    with pytest.raises(ValueError, match="another version"):
        load(bytes(8) + saved[8:])
    with pytest.raises(TypeError, match="read_nl"):
        Tape()


def test_deadline_stops_a_long_evaluation_and_spoils_nothing():
    graph, x = Graph(800), np.ones(800)
    tape = graph.compile(total(graph, logarithms_of_long_sums(graph, 100)))
    model = tape.new_model()
    model.watch = Watch(0)
    with pytest.raises(DeadlinePassed):
        model.hessian_at(x, [])
    model.watch = Watch()
    assert_array_equal(everything(model, x), everything(tape.new_model(), x))


def test_graph_broadcasts_and_can_be_compiled_again():
    graph = Graph(3)
    table = graph.apply(Op.MULTIPLY, graph.variables[:, None], graph.constants([[2, 5]]))
    assert table.shape == (3, 2) and len(graph) == 11
    assert graph.compile(None, table).new_model().values_at([1, 2, 3])[1].tolist() == [2, 5, 4, 10, 6, 15]
    assert graph.compile(table[2, 1]).new_model().values_at([1, 2, 3])[0] == 15


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda graph: 7, "the root 7 is not a node"),
        (lambda graph: graph.apply(Op.SIN, 2), "node 2 has the argument 2, which is not an earlier node"),
        (lambda graph: graph.apply(Op.SIN, 0, 1), "node 2 has the wrong number of arguments"),
        (lambda graph: graph.apply(99, 0), "node 2 can't have the operator 99"),
        (lambda graph: graph.sums([0, 5], [0, 1]), "start must run from 0"),
        (lambda graph: graph.sums([0, 3, 2], [0, 1])[0], "wrong number of arguments"),
    ],
)
def test_malformed_graph(build, cause):
    graph = Graph(2)
    with pytest.raises(ValueError, match=cause):
        graph.compile(build(graph))


def test_malformed_arrays():
    with pytest.raises(ValueError, match="at least one variable"):
        Graph(0).compile(None)
    rest = np.zeros(1), np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(1, np.int32)
    with pytest.raises(TypeError, match="uint8"):
        compile_graph(1, np.zeros(1), *rest)
    with pytest.raises(ValueError, match="differ in length"):
        compile_graph(1, np.zeros(1, np.uint8), *rest)
