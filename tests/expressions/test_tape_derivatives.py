"""The tape's values against NumPy, and its derivatives against differences and closed forms."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from algencan.expressions.graph import Graph, Op

AS_IN_NUMPY = """square reciprocal sqrt cbrt exp expm1 log log2 log10 log1p sin cos tan sinh cosh tanh asin acos atan
asinh acosh atanh abs floor ceil trunc rint sign less less_equal equal multiply power atan2 hypot logaddexp fmod divide
maximum minimum"""
FUNCTIONS = {
    **{Op[name.upper()]: getattr(np, name) for name in AS_IN_NUMPY.split()},
    Op.ERF: special.erf,
    Op.ERFC: special.erfc,
    Op.LOGISTIC: special.expit,
    **{Op[name.upper()]: getattr(special, name) for name in ("gammaln", "digamma", "log_ndtr", "ndtri")},
    Op.TRIGAMMA: lambda x: special.polygamma(1, x),
    Op.NOT: np.logical_not,
    Op.AND: np.logical_and,
    Op.OR: np.logical_or,
    Op.QUOTIENT: lambda a, b: np.trunc(a / b),
    Op.ROUND_PLACES: lambda a, b: round(float(a), int(b)),
    Op.TRUNC_PLACES: lambda a, b: np.trunc(a * 10.0 ** int(b)) / 10.0 ** int(b),
    Op.ROUND_DIGITS: lambda a, b: float(f"{a:.{int(b)}g}") if b >= 1 else np.nan,
    Op.WHERE: np.where,
}


def arity(op):
    return 1 if op <= Op.NOT else 3 if op == Op.WHERE else 2


def differences(function, x, step=1e-4):
    def quotient(e):
        return (8 * (function(x + e) - function(x - e)) - function(x + 2 * e) + function(x - 2 * e)) / (12 * step)

    return np.array([quotient(e) for e in step * np.eye(len(x))]).T


def total(graph, nodes, weights=1, constant=0):
    return graph.sums([0, np.size(nodes)], nodes, weights, constant)[0]


def product(graph, matrix, nodes):
    rows, columns = np.nonzero(matrix)
    return graph.sums(np.searchsorted(rows, np.arange(len(matrix) + 1)), nodes[columns], matrix[rows, columns])


def check(model, function, x):
    """`function` gives the objective and then the constraints."""
    weights = np.cos(np.arange(model.m + 1))

    def rows(point):
        gradient, jacobian = model.derivatives_at(point)
        return np.vstack([gradient, jacobian.toarray()])

    hessian = model.hessian_at(x, weights[1:], weights[0])  # first, so that it can't lean on the other calls
    assert hessian.has_canonical_format and model.derivatives_at(x)[1].has_canonical_format
    assert_allclose(np.append(*model.values_at(x)), function(x), rtol=1e-11, atol=1e-12)
    assert_allclose(rows(x), differences(function, x), rtol=1e-6, atol=1e-7)
    assert_allclose(hessian.toarray(), np.tril(differences(lambda p: weights @ rows(p), x)), rtol=1e-6, atol=1e-7)


def test_no_operator_is_left_out():
    assert set(Op) - set(FUNCTIONS) == {Op.VARIABLE, Op.CONSTANT, Op.SUM, Op.PARAMETER, Op.LARGEST, Op.CALL}


@pytest.mark.parametrize("op", FUNCTIONS, ids=lambda op: op.name)
def test_operator(op):
    """Each argument is a constant, or a function of its own variables, or one of a variable that all share."""
    checked = 0
    for x in np.array([[0.3, 0.8, 1.7], [1.3, 2.2, -0.6], [-0.45, 1.9, 0.2], [1.4, -0.7, 0.1]]):
        for forms in np.ndindex(*[3] * arity(op)):
            graph = Graph(3)
            v = graph.variables
            inner = graph.apply(Op.MULTIPLY, v, graph.apply(Op.COS, graph.sums([0, 1, 2, 3], v[[1, 2, 0]], 0.1)))
            choices = graph.constants(x), inner, graph.sums([0, 1, 2, 3], [0, 0, 0], [1, 1.7, -0.4])
            node = graph.apply(op, *(choices[form][i] for i, form in enumerate(forms)))
            model = graph.compile(node, [graph.apply(Op.MULTIPLY, node, v[2])]).new_model()

            def function(p, x=x, forms=forms):
                choices = x, p * np.cos(0.1 * p[[1, 2, 0]]), p[0] * np.array([1, 1.7, -0.4])
                return float(FUNCTIONS[op](*(choices[form][i] for i, form in enumerate(forms)))) * np.array([1, p[2]])

            with np.errstate(invalid="ignore"):
                if np.isnan(function(x)[0]):
                    assert np.isnan(model.values_at(x)[0])
                elif op < Op.FLOOR or abs(differences(function, x)).max() < 50:  # not at a jump
                    check(model, function, x)
                    checked += 1
    assert checked >= 3 ** arity(op)


@pytest.mark.parametrize("exponent", [-17, -16, -3, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 16, 17])
def test_constant_powers(exponent):
    graph = Graph(1)
    model = graph.compile(graph.apply(Op.POWER, 0, graph.constants(exponent))).new_model()
    for x in [1.3, *[-1.3] * (exponent == int(exponent)), *[0.0] * (exponent >= 2)]:
        found = model.values_at([x])[0], model.derivatives_at([x])[0][0], model.hessian_at([x], []).sum()
        factors = [1, exponent, exponent * (exponent - 1)]
        assert_allclose(found, [factor * x ** (exponent - order) for order, factor in enumerate(factors)], rtol=1e-14)


def test_powers_of_zero():
    graph = Graph(2)
    rows = graph.apply(Op.POWER, [0, graph.constants(0)], 1)
    model = graph.compile(None, rows).new_model()
    assert not model.derivatives_at([0, 2])[1].toarray().any()
    assert model.hessian_at([0, 2], [1, 1]).toarray().tolist() == [[2, 0], [0, 0]]


@pytest.mark.parametrize("op", [Op.SIN, Op.COS, Op.EXP])
def test_accuracy_over_the_whole_range(op):
    generator = np.random.default_rng(0)
    x = generator.normal(size=20_000) * 10.0 ** generator.uniform(-3, 3 if op == Op.EXP else 13, 20_000)
    edges = [0, 1e-320, 1e-200, 709.7, 710, 745, 746, 1e15, 1e300, np.inf, np.nan]
    x = np.concatenate([np.pi / 2 * np.arange(-3000, 3000), np.linspace(-9, 9, 5000), x, edges, np.negative(edges)])
    if sys.platform == "win32":  # such angles go to the C library, and MinGW's loses digits on them
        x = x[~(np.abs(x) >= 2.0**40)]
    graph = Graph(len(x))
    model = graph.compile(None, graph.apply(op, graph.variables)).new_model()
    slope = {Op.SIN: np.cos, Op.COS: lambda x: -np.sin(x), Op.EXP: np.exp}[op]
    with np.errstate(all="ignore"):
        assert_allclose(model.values_at(x)[1], FUNCTIONS[op](x), rtol=4.5e-16, atol=1e-323)
        assert_allclose(model.derivatives_at(x)[1].data, slope(x), rtol=4.5e-16, atol=1e-323)


@pytest.mark.parametrize("seed", range(150))
def test_random_graph(seed):
    generator = np.random.default_rng(seed)
    n = int(generator.integers(1, 7))
    graph, x = Graph(n), generator.uniform(-1, 1, n)
    nodes, steps = [*graph.variables, graph.constants(0.7)], []
    for _ in range(40):
        op = Op(generator.choice([Op.SUM] * 3 + [Op.MULTIPLY] * 3 + [Op.SIN, Op.COS, Op.TANH, Op.SQUARE, Op.LOGADDEXP]))
        count = generator.integers(1, 5) if op == Op.SUM else arity(op)
        picks = (len(nodes) * generator.random(count) ** 0.6).astype(int)
        weights, constant = generator.choice([1, -1, 0.5, -0.3, 0], count), generator.choice([0, 0, 0.25])
        arguments = [nodes[i] for i in picks]
        nodes.append(total(graph, arguments, weights, constant) if op == Op.SUM else graph.apply(op, *arguments))
        steps.append((op, picks, weights, constant))
    roots = generator.integers(0, len(nodes), 4)

    def function(point):
        values = [*point, 0.7]
        for op, picks, weights, constant in steps:
            arguments = [values[i] for i in picks]
            values.append(weights @ arguments + constant if op == Op.SUM else FUNCTIONS[op](*arguments))
        return np.array(values)[roots]

    check(graph.compile(nodes[roots[0]], [nodes[i] for i in roots[1:]]).new_model(), function, x)


def test_sines_and_cosines_of_opposite_angles():
    graph = Graph(4)
    angles = graph.sums(np.arange(0, 9, 2), [0, 1, 1, 0, 2, 3, 3, 2], [1, -1] * 4)
    order = [(Op.SIN, 0), (Op.COS, 1), (Op.SIN, 1), (Op.COS, 2), (Op.SIN, 3), (Op.SIN, 2)]
    rows = [graph.apply(op, angles[i]) for op, i in order]

    def function(x):
        return np.array([FUNCTIONS[op]((x[[0, 1, 2, 3]] - x[[1, 0, 3, 2]])[i]) for op, i in order])

    check(graph.compile(rows[0], rows[1:]).new_model(), function, np.array([0.1, 0.9, -0.4, 1.3]))


MASKS = {
    "full": lambda i, j: i + j >= 0,
    "triangle": lambda i, j: j >= 3 * i,
    "wide band": lambda i, j: abs(j - 3 * i) < 40,
    "narrow band": lambda i, j: abs(j - 3 * i) < 9,
    "interleaved blocks": lambda i, j: (i % 2 == j % 2) & (j > 5),
    "one long row": lambda i, j: (i == 7) | (abs(j - 3 * i) < 9),
    "scattered": lambda i, j: (i * i + 7 * j * (i + 1)) % 11 < 2,
}


@pytest.mark.parametrize("shape", MASKS)
def test_functions_of_long_sums(shape):
    """sum(exp(r)) + r0 r1 + r2 x0 with r = A sin(x): each way to multiply out gives the exact pattern and values."""
    generator = np.random.default_rng(0)
    matrix = generator.uniform(0.01, 0.03, (70, 210)) * np.fromfunction(MASKS[shape], (70, 210))
    graph, x = Graph(210), generator.uniform(0.1, 1, 210)
    residuals = product(graph, matrix, graph.apply(Op.SIN, graph.variables))
    crossed = graph.apply(Op.MULTIPLY, residuals[[0, 2]], [residuals[1], 0])
    model = graph.compile(total(graph, [*graph.apply(Op.EXP, residuals), *crossed])).new_model()

    r, jacobian = matrix @ np.sin(x), matrix * np.cos(x)
    adjoint = np.exp(r) + np.r_[r[1], r[0], x[0], np.zeros(67)]
    outer = np.outer(jacobian[0], jacobian[1]) + np.outer(jacobian[2], np.eye(210)[0])
    expected = np.tril(jacobian.T * np.exp(r) @ jacobian - np.diag(adjoint @ matrix * np.sin(x)) + outer + outer.T)
    assert_allclose(model.hessian_at(x, []).toarray(), expected, rtol=1e-10, atol=1e-15)
    assert len(model.hessian_row) == np.count_nonzero(expected)


def test_function_of_a_very_long_sum_is_an_operator():
    n = 50_000
    graph, (x, vector) = Graph(n), np.random.default_rng(0).normal(size=(2, n))
    sines, plain = total(graph, graph.apply(Op.SIN, graph.variables)), total(graph, graph.variables)
    model = graph.compile(graph.apply(Op.SQUARE, sines), [graph.apply(Op.MULTIPLY, sines, plain)]).new_model()
    assert model.has_hessian_operator and len(model.hessian_row) == n
    hessian = model.hessian_at(x, [3], 0.5)
    model.derivatives_at(x + 1)
    g = np.cos(x)
    assert_allclose(hessian.diagonal(), -np.sin(x) * (np.sin(x).sum() + 3 * x.sum()))
    assert_allclose(model.operator_product(vector), g * (g @ vector) + 3 * (g * vector.sum() + g @ vector))


@pytest.mark.parametrize(("n", "sums", "as_operator"), [(100, 1, False), (600, 2, True), (600, 50, False)])
def test_only_a_few_long_sums_are_left_as_an_operator(n, sums, as_operator):
    generator = np.random.default_rng(0)
    graph, matrix, vector = Graph(n), generator.normal(size=(sums, n)), generator.normal(size=n)
    squares = graph.apply(Op.SQUARE, [*graph.variables, *product(graph, matrix, graph.variables)])
    model = graph.compile(total(graph, squares, 0.5)).new_model()
    assert model.has_hessian_operator == as_operator
    lower = model.hessian_at(vector, [])
    found = lower @ vector + lower.T @ vector - lower.diagonal() * vector + model.operator_product(vector)
    assert_allclose(found, vector + matrix.T @ (matrix @ vector), atol=1e-10)


def test_constant_hessian_follows_its_weight():
    graph = Graph(2)
    objective = total(graph, graph.apply(Op.MULTIPLY, [0, 0], [0, 1]), [3, 5])
    model = graph.compile(objective, [total(graph, [0, 1])]).new_model()
    for weight in (0, 2, -1):
        assert_allclose(model.hessian_at([weight, 1], [7], weight).toarray(), weight * np.array([[6, 0], [5, 0]]))


def each_order(op, x):
    graph = Graph(len(x))
    model = graph.compile(None, graph.apply(op, graph.variables)).new_model()
    return model.values_at(x)[1], model.derivatives_at(x)[1].data, model.hessian_at(x, np.ones(len(x))).data


def test_special_functions_over_their_whole_range():
    x = np.concatenate([np.geomspace(1e-30, 1e30, 300), np.linspace(0.1, 30, 300), -0.37 - np.arange(20)])
    for first, op in enumerate([Op.GAMMALN, Op.DIGAMMA, Op.TRIGAMMA], -1):
        for order, found in enumerate(each_order(op, x), first):
            assert_allclose(found, special.polygamma(order, x) if order >= 0 else special.gammaln(x), 1e-13, 2e-15)
    x = np.concatenate([-np.geomspace(1, 1e100, 300), np.linspace(-30, 30, 601)])
    value, slope, curvature = each_order(Op.LOG_NDTR, x)
    assert_allclose(value, special.log_ndtr(x), rtol=1e-12)
    assert_allclose(slope, np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2)), rtol=1e-12)
    assert_allclose(curvature[300:], (-slope * (x + slope))[300:], rtol=1e-11)
    assert_allclose(curvature[30:300], -1, rtol=1e-14)
    x = np.concatenate([np.geomspace(1e-300, 1, 300), np.linspace(0, 1, 301), [-1, 2]])
    assert_allclose(each_order(Op.NDTRI, x)[0], special.ndtri(x), rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize("size", [1, 2, 7, 40])
def test_sums_of_the_largest(size):
    generator = np.random.default_rng(size)
    matrix, graph = generator.normal(size=(size, 3)), Graph(3)
    entries = graph.apply(Op.SIN, product(graph, matrix, graph.variables))
    rows = graph.apply(Op.SQUARE, [graph.largest(count, entries) for count in range(1, size + 1)])
    model = graph.compile(rows[0], rows[1:]).new_model()
    check(model, lambda x: np.cumsum(np.sort(np.sin(matrix @ x))[::-1]) ** 2, generator.normal(size=3))


def test_the_largest_take_the_first_of_equals_and_ignore_the_others_slopes():
    graph = Graph(5)
    model = graph.compile(graph.largest(3, graph.apply(Op.SQRT, graph.variables))).new_model()
    assert model.derivatives_at([1, 0, 1, 4, 1])[0].tolist() == [0.5, 0, 0.5, 0.25, 0]
    assert np.isnan(model.values_at([1, -1, 1, 4, 1])[0])
    with pytest.raises(ValueError, match="more entries than it has"):
        graph.compile(graph.largest(6, graph.variables))
