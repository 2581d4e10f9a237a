"""An expression graph as flat arrays, to which whole arrays of nodes are added at once.

A node is a number. Nodes 0 to n - 1 are the variables, and every argument comes before its user. Node k has the
operator `op[k]` and the arguments `argument[start[k]:start[k + 1]]`. A `CONSTANT` is `constant[k]`. A `SUM` is
`constant[k]` plus its arguments times their `weight`, and stands for +, -, factors, `sum` and matrix products. A
`PARAMETER` is entry `constant[k]` of the problem's parameters. A `CALL` has signature `constant[k]` of `externals`.

Build the plain form: the compiler drops unused nodes, folds constants, merges nested sums, shares repeated
subexpressions, specialises constant powers, and keeps a row's linear terms as constant Jacobian entries.
"""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.expressions.tape import Externals, Tape, compile_graph

Nodes = NDArray[np.int32]

MAX_SIZE = 1_000_000_000


class Op(IntEnum):
    """The operators, numbered as in csrc/tape/operators.h. True is 1, false is 0, and what is not 0 is true."""

    VARIABLE = 0
    CONSTANT = auto()
    PARAMETER = auto()
    # Any number of arguments.
    SUM = auto()
    LARGEST = auto()  # the sum of the `constant[k]` largest
    CALL = auto()
    # One argument.
    SQUARE = auto()
    RECIPROCAL = auto()
    SQRT = auto()
    CBRT = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG2 = auto()
    LOG10 = auto()
    LOG1P = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ASIN = auto()
    ACOS = auto()
    ATAN = auto()
    ASINH = auto()
    ACOSH = auto()
    ATANH = auto()
    ERF = auto()
    ERFC = auto()
    LOGISTIC = auto()
    GAMMALN = auto()
    DIGAMMA = auto()
    TRIGAMMA = auto()
    LOG_NDTR = auto()
    NDTRI = auto()
    ABS = auto()
    FLOOR = auto()
    CEIL = auto()
    TRUNC = auto()
    RINT = auto()
    SIGN = auto()
    NOT = auto()
    # Two arguments.
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    AND = auto()
    OR = auto()
    QUOTIENT = auto()  # trunc(a / b)
    ROUND_PLACES = auto()  # a to b decimal places
    TRUNC_PLACES = auto()
    ROUND_DIGITS = auto()  # a to b >= 1 significant digits
    MULTIPLY = auto()
    POWER = auto()
    ATAN2 = auto()
    HYPOT = auto()
    LOGADDEXP = auto()
    FMOD = auto()  # with the sign of a
    MAXIMUM = auto()  # a tie goes to a. Reduce many in pairs: a chain has gradients of quadratic size
    MINIMUM = auto()
    DIVIDE = auto()
    # b if a else c. The other branch may be NaN.
    WHERE = auto()


class Graph:
    """A growing graph over n variables. Each method takes arrays of nodes and returns an array of new ones."""

    def __init__(self, n: int, parameter_count: int = 0, externals: Externals | None = None) -> None:
        self.n, self.externals = n, externals
        self._node_count = self._argument_count = 0
        self._op = np.zeros(0, np.uint8)
        self._constant = np.zeros(0)
        self._start = np.zeros(1, np.int32)
        self._argument = np.zeros(0, np.int32)
        self._weight = np.zeros(0)
        self.variables = self._append(Op.VARIABLE, np.zeros(n, np.int32))
        self.parameters = self._append(Op.PARAMETER, np.zeros(parameter_count, np.int32), np.arange(parameter_count))

    def __len__(self) -> int:
        return self._node_count

    def constants(self, values: ArrayLike) -> Nodes:
        """Return nodes with these values, in the same shape."""
        values = np.asarray(values, dtype=float)
        return self._append(Op.CONSTANT, np.zeros(values.size, np.int32), values.ravel()).reshape(values.shape)

    def apply(self, op: Op, *arguments: ArrayLike) -> Nodes:
        """Apply an operator to arrays of nodes, element by element, with broadcasting."""
        table = np.stack(np.broadcast_arrays(*arguments), axis=-1)
        ends = np.arange(len(arguments), table.size + 1, len(arguments))
        return self._append(op, ends, arguments=table.ravel()).reshape(table.shape[:-1])

    def sums(self, start: ArrayLike, arguments: ArrayLike, weights: ArrayLike = 1, constants: ArrayLike = 0) -> Nodes:
        """Return a weighted sum for each row of a matrix in CSR form, whose column indices are nodes."""
        start, arguments = np.asarray(start), np.ravel(arguments)
        if start[0] != 0 or start[-1] != arguments.size:
            raise ValueError(f"start must run from 0 to the number of arguments, {arguments.size}")
        return self._append(Op.SUM, start[1:], constants, arguments, weights)

    def largest(self, count: int, lists: Nodes) -> Nodes:
        """Return the sums of the `count` largest nodes along the last axis."""
        ends = np.arange(lists.shape[-1], lists.size + 1, lists.shape[-1])
        return self._append(Op.LARGEST, ends, count, lists.ravel()).reshape(lists.shape[:-1])

    def compile(self, objective: int | None, constraints: ArrayLike = ()) -> Tape:
        """Return the tape of these nodes, for `Problem._from_functions`. No objective is the constant 0."""
        roots = np.append(np.asarray(constraints, np.int32), self.constants(0) if objective is None else objective)
        nodes, arguments = slice(self._node_count), slice(self._argument_count)
        start = self._start[: self._node_count + 1]
        arrays = self._op[nodes], self._constant[nodes], start, self._argument[arguments], self._weight[arguments]
        return compile_graph(self.n, *arrays, roots.astype(np.int32), len(self.parameters), self.externals)

    def _append(
        self, op: Op, ends: NDArray, constants: ArrayLike = 0, arguments: ArrayLike = (), weights: ArrayLike = 1
    ) -> Nodes:
        nodes = slice(self._node_count, self._node_count + len(ends))
        places = slice(self._argument_count, self._argument_count + np.size(arguments))
        if max(nodes.stop, places.stop) > MAX_SIZE:
            raise ValueError(f"the model is too large: its graph has more than {MAX_SIZE} nodes or arguments")
        self._op = _room(self._op, nodes.start, nodes.stop)
        self._constant = _room(self._constant, nodes.start, nodes.stop)
        self._start = _room(self._start, nodes.start + 1, nodes.stop + 1)
        self._argument = _room(self._argument, places.start, places.stop)
        self._weight = _room(self._weight, places.start, places.stop)
        self._op[nodes], self._constant[nodes] = op, constants
        self._start[nodes.start + 1 : nodes.stop + 1] = ends + places.start
        self._argument[places], self._weight[places] = arguments, weights
        self._node_count, self._argument_count = nodes.stop, places.stop
        return np.arange(nodes.start, nodes.stop, dtype=np.int32)


def _room(array: NDArray, used: int, needed: int) -> NDArray:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    larger[:used] = array[:used]
    return larger
