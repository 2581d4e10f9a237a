"""Finds how the rows of a function change when each variable moves, in as few calls as its sparsity allows."""

from collections.abc import Callable, Iterable

import numpy as np

from algencan.callbacks.box import irregular
from algencan.callbacks.conversion import Indices, Vector
from algencan.callbacks.differences.colouring import colour_columns
from algencan.callbacks.pattern import OutsidePattern, Pattern

#: Gives a function's values at several points, which it may evaluate in parallel.
Calls = Callable[[Iterable[Vector]], Iterable[Vector]]

#: Fewer columns than this are cheaper to move one by one than to search.
SMALLEST_GROUP = 3


class ColouredSampler:
    """For a pattern that the user vouches for: one call for each group of columns that share no row."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        colours = colour_columns(pattern.start, pattern.columns, pattern.shape[1])
        count = int(colours.max()) + 1
        self.groups = list(zip(_split(colours, count), _split(colours[pattern.columns], count), strict=True))

    def changes(self, calls: Calls, x: Vector, values: Vector, targets: Vector) -> Vector:
        """Return each entry's change when its column goes to its target; 0 for those that are there already."""
        changes, moves = np.zeros(self.pattern.size), targets != x
        groups = [group for group in self.groups if moves[group[0]].any()]
        results = calls(_moved(x, columns, targets) for columns, _ in groups)
        for (_, slots), result in zip(groups, results, strict=True):
            changes[slots] = (result - values)[self.pattern.rows[slots]]
        return changes


class ColumnSampler:
    """For any function: a call for each column that it used last time, and one for all the others together.

    If that call shows a change, halving finds the columns that have come into use.
    """

    def __init__(self, pattern: Pattern, expects_few: bool = False) -> None:
        self.pattern = pattern
        self.is_used = np.full(pattern.shape[1], not expects_few)
        if not pattern.is_full:
            self.is_used[pattern.columns] = True

    def changes(self, calls: Calls, x: Vector, values: Vector, targets: Vector) -> Vector:
        """As `ColouredSampler.changes`. Raises `OutsidePattern`."""
        pattern, moves = self.pattern, targets != x
        idle = np.flatnonzero(moves & ~self.is_used)
        if len(idle) >= SMALLEST_GROUP:
            uneven = x + (targets - x) * _shares(len(x))  # or the effects of two columns could cancel
            moves[idle] = False
            moves[_suspects(calls, x, values, uneven, idle)] = True
        columns = np.flatnonzero(moves).tolist()
        results = zip(columns, calls(_moved(x, column, targets) for column in columns), strict=True)
        if pattern.is_full:
            table = np.repeat(values[:, None], len(x), axis=1)
            for column, result in results:
                table[:, column] = result
            table -= values[:, None]
            self.is_used[columns] = table[:, columns].any(axis=0)
            return table.ravel()
        keys, found = [np.empty(0, np.int64)], [np.empty(0)]
        for column, result in results:
            rows = np.flatnonzero(result != values)
            keys.append(rows * len(x) + column)
            found.append(result[rows] - values[rows])
            self.is_used[column] = len(rows)
        return _placed(pattern, np.concatenate(keys), np.concatenate(found))


Sampler = ColouredSampler | ColumnSampler


def _suspects(calls: Calls, x: Vector, values: Vector, targets: Vector, columns: Indices) -> Indices:
    """Those of some columns that the function may use."""
    groups, suspects = [columns], [columns[:0]]
    while groups:
        results = calls(_moved(x, group, targets) for group in groups)
        changed = [group for group, result in zip(groups, results, strict=True) if (result != values).any()]
        suspects += [group for group in changed if len(group) <= SMALLEST_GROUP]
        wide = [group for group in changed if len(group) > SMALLEST_GROUP]
        groups = [half for group in wide for half in (group[: len(group) // 2], group[len(group) // 2 :])]
    return np.concatenate(suspects)


def _placed(pattern: Pattern, keys: Indices, found: Vector) -> Vector:
    slots, is_inside = pattern.find(keys)
    is_stray = ~is_inside & np.isfinite(found)
    if is_stray.any():
        raise OutsidePattern(keys[is_stray])
    changes = np.zeros(pattern.size)
    changes[slots[is_inside]] = found[is_inside]
    return changes


def _shares(n: int) -> Vector:
    return irregular(n) / 1.6


def _moved(x: Vector, columns: Indices | int, targets: Vector) -> Vector:
    point = x.copy()
    point[columns] = targets[columns]
    return point


def _split(labels: Indices, count: int) -> list[Indices]:
    """The positions of each label from 0 to `count - 1`."""
    order = labels.argsort(kind="stable")
    return np.split(order, labels[order].searchsorted(np.arange(count)))[1:]
