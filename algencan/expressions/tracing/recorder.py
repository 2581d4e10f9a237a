"""The graph that a trace writes to."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algencan.expressions.graph import Graph, Nodes, Op
from algencan.expressions.tape import Tape


class Recorder(Graph):
    """A graph that also takes single nodes cheaply, as Python loops make them: they wait in lists."""

    def __init__(self, n: int, parameter_count: int = 0) -> None:
        self._waiting: tuple[list[Any], ...] = [], [], [], [], []
        super().__init__(n, parameter_count)
        pandas = sys.modules.get("pandas")
        self.tables: tuple[type[Any], ...] = (pandas.Series, pandas.DataFrame) if pandas else ()
        #: The nodes that were given to a function that skips NaN, and the user's line that did so.
        self.skips: list[tuple[Nodes, str]] = []
        self._missing = np.zeros(0, bool)

    def __len__(self) -> int:
        return self._node_count + len(self._waiting[0])

    def node(
        self, op: Op, arguments: tuple[int, ...], weights: tuple[float, ...] | None = None, constant: float = 0.0
    ) -> int:
        ops, ends, constants, all_arguments, all_weights = self._waiting
        all_arguments += arguments
        all_weights += weights or (1.0,) * len(arguments)
        ops.append(op)
        ends.append(len(all_arguments))
        constants.append(constant)
        return self._node_count + len(ops) - 1

    def combination(self, *terms: tuple[ArrayLike, ArrayLike], constant: ArrayLike = 0.0) -> Nodes:
        """Return `constant` plus the sum of weight * nodes over the terms (weight, nodes), with broadcasting."""
        constant, *arrays = np.broadcast_arrays(constant, *(part for term in terms for part in term))
        weights, nodes = np.stack(arrays[::2], axis=-1), np.stack(arrays[1::2], axis=-1)
        return self.row_sums(nodes, weights, constant.ravel())

    def row_sums(self, nodes: Nodes, weights: ArrayLike = 1.0, constants: ArrayLike = 0.0) -> Nodes:
        """Add up along the last axis."""
        start = np.arange(np.prod(nodes.shape[:-1], dtype=int) + 1) * nodes.shape[-1]
        weights = np.broadcast_to(weights, nodes.shape).ravel() if np.ndim(weights) else weights
        return self.sums(start, nodes, weights, constants).reshape(nodes.shape[:-1])

    def is_missing(self, nodes: Nodes) -> Any:
        """Which of these nodes are NaN whatever x is, because a NaN of the data went into them."""
        self._flush()
        first, end = len(self._missing), self._node_count
        start, places = self._start[first : end + 1], slice(self._start[first], self._argument_count)
        missing = np.append(self._missing, np.isnan(self._constant[first:end]))
        missing[
            first - 1 + start.searchsorted(places.start + np.flatnonzero(np.isnan(self._weight[places])), "right")
        ] = True
        if missing.any():
            for node in range(first, end):
                arguments = self._argument[self._start[node] : self._start[node + 1]]
                missing[node] |= missing[arguments[:1] if self._op[node] == Op.WHERE else arguments].any()
        self._missing = missing
        return missing[nodes]

    def is_condition(self, nodes: Nodes) -> Any:
        self._flush()
        return np.isin(self._op[nodes], (Op.NOT, Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.AND, Op.OR))

    def compile(self, objective: int | None, constraints: ArrayLike = ()) -> Tape:
        self._flush()
        return super().compile(objective, constraints)

    def _append(self, *arguments: Any, **keywords: Any) -> Nodes:
        self._flush()
        return super()._append(*arguments, **keywords)

    def _flush(self) -> None:
        if self._waiting[0]:
            waiting, self._waiting = self._waiting, ([], [], [], [], [])
            columns: list[Any] = [np.array(column) for column in waiting]
            super()._append(*columns)
