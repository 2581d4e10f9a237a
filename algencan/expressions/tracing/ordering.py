"""The rules for sorting. Every sorted entry is a difference of two sums of the largest entries."""

from typing import Any

import numpy as np

from algencan.expressions.graph import Nodes, Op
from algencan.expressions.tracing.arrays import FUNCTIONS, Array, Traced, Untraceable, nodes_of, operand, traced
from algencan.expressions.tracing.recorder import Recorder
from algencan.expressions.tracing.reductions import reduce

#: Each entry that is used alone costs a pass over the list. This many terms in all take about a second to compile.
MAX_TERMS = 20_000_000


def _ranked_sums(recorder: Recorder, lists: Nodes, weights: Any) -> Nodes:
    """Return `sort(lists) @ weights`, for a sparse matrix of weights, with the sums that don't cancel."""
    from scipy.sparse import csr_array, eye_array

    size, rows = lists.shape[-1], weights.tocoo().row
    if len(rows) and rows.min() + rows.max() < size - 1:  # from the nearer end, or large entries would drown the small
        return _ranked_sums(recorder, recorder.combination((-1.0, lists)), -weights[::-1])
    steps = csr_array(((eye_array(size) - eye_array(size, k=-1)) @ weights).T)
    starts, places = np.unique(steps.indices, return_inverse=True)
    if len(starts) * lists.size > MAX_TERMS:
        raise Untraceable(f"{size} sorted entries are too many to use one by one. Take the sum or mean of a slice.")
    sums = np.empty((*lists.shape[:-1], len(starts)), np.int32)
    for place, count in enumerate(size - starts):
        op = Op.SUM if count == size else Op.MAXIMUM if count == 1 else None
        sums[..., place] = (
            reduce(op, recorder, traced(recorder, lists), -1).nodes if op else recorder.largest(count, lists)
        )
    return (traced(recorder, sums[..., places]) @ _gathering(steps)).nodes


def _gathering(matrix: Any) -> Any:
    """The matrix that adds up the stored entries of each row of `matrix`."""
    return type(matrix)((matrix.data, np.arange(matrix.nnz), matrix.indptr), (matrix.shape[0], matrix.nnz)).T


def _ranked(recorder: Recorder, lists: Nodes, ranks: Any, weights: Any, outputs: Any) -> Nodes:
    """Along the last axis: add each weight, times the sorted entry of its rank, to its output."""
    from scipy.sparse import csr_array

    shape = lists.shape[-1], int(np.max(outputs, initial=0)) + 1
    matrix = csr_array((np.asarray(weights, float), (ranks, outputs)), shape)
    return _ranked_sums(recorder, lists.reshape(-1, shape[0]), matrix).reshape(*lists.shape[:-1], shape[1])


class Sorted(Array):
    """Some entries of a sorted vector, each times a number. They get nodes of their own only when something else than
    their sum is asked for, so that the sum of the k largest stays one convex function."""

    __slots__ = ("_nodes", "entries", "factors", "ranks")

    def __init__(self, recorder: Recorder, entries: Nodes, ranks: Any, factors: Any) -> None:
        self.recorder, self.entries, self.ranks, self.factors = recorder, entries, ranks, factors
        self._nodes: Nodes | None = None

    shape = property(lambda self: self.ranks.shape)
    ndim = property(lambda self: 1)
    size = property(lambda self: self.ranks.size)

    @property
    def nodes(self) -> Nodes:  # type: ignore[override]
        if self._nodes is None:
            outputs = np.arange(self.size)
            self._nodes = _ranked(self.recorder, self.entries, self.ranks, self.factors, outputs)[: self.size]
        return self._nodes

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Traced:
        if self._nodes is not None or isinstance(index, Traced | tuple) or np.ndim(self.ranks[index]) > 1:
            return super().__getitem__(index)
        part = Sorted(self.recorder, self.entries, np.ravel(self.ranks[index]), np.ravel(self.factors[index]))
        return part if np.ndim(self.ranks[index]) else part.total()

    def total(self, weights: Any = 1.0) -> Traced:
        outputs = np.zeros(self.size, int)
        return traced(
            self.recorder, _ranked(self.recorder, self.entries, self.ranks, weights * self.factors, outputs)[0]
        )

    def shortcut(self, name: str, inputs: tuple[Any, ...]) -> Any:
        others = [operand(self.recorder, each) for each in inputs if each is not self]
        if self._nodes is not None or any(
            isinstance(each, Traced) or each.shape not in ((), self.shape) for each in others
        ):
            return None
        if name in ("sum", "mean") and len(inputs) == 1:
            return self.total(1 / self.size if name == "mean" else 1)
        if name == "negative" or (name == "multiply" and others):
            return Sorted(self.recorder, self.entries, self.ranks, self.factors * (others[0] if others else -1))
        return self.total(others[0]) if name in ("matmul", "dot") and others and others[0].ndim else None


def sort(recorder: Recorder, a: Any, axis: int | None = -1, *_: Any, **__: Any) -> Traced:
    nodes = nodes_of(recorder, a)
    if axis is None or nodes.ndim == 1:
        return Sorted(recorder, nodes.flatten(), np.arange(nodes.size), np.ones(nodes.size))
    ranks = np.arange(nodes.shape[axis])
    lists = _ranked(recorder, np.moveaxis(nodes, axis, -1), ranks, np.ones(len(ranks)), ranks)
    return traced(recorder, np.moveaxis(lists, -1, axis))


def quantile(recorder: Recorder, a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Traced:
    nodes = nodes_of(recorder, a)
    lists = nodes.ravel() if axis is None else np.moveaxis(nodes, axis, -1)
    places = np.ravel(np.quantile(np.arange(lists.shape[-1]), q, method=method))  # type: ignore[call-overload]
    ranks, shares = np.append(np.floor(places), np.ceil(places)).astype(int), np.append(1 - places % 1, places % 1)
    found = _ranked(recorder, lists, ranks, shares, np.tile(np.arange(len(places)), 2))
    return traced(recorder, np.moveaxis(found, -1, 0).reshape(np.shape(q) + lists.shape[:-1]))


FUNCTIONS.update(
    {
        np.sort: sort,
        np.partition: lambda recorder, a, kth, axis=-1: sort(recorder, a, axis),
        np.quantile: quantile,
        np.percentile: lambda recorder, a, q, *more, **named: quantile(recorder, a, np.divide(q, 100), *more, **named),
        np.median: lambda recorder, a, axis=None: quantile(recorder, a, 0.5, axis),
    }
)
