"""Recovers a sparse matrix from a few of its products with vectors, and finds its pattern the same way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from algencan.callbacks.conversion import Indices, Vector
from algencan.callbacks.differences.colouring import colour_columns

#: Maps the rows of a k by n array to their products with the matrix, the rows of a k by m array.
Products = Callable[[Vector], Vector]

#: The vectors in one call. It never varies, so that a compiled function is compiled once.
BATCH = 8
#: A product that the recovered matrix misses by more than this share shows that the pattern lacks an entry.
MISMATCH = 1e-10


class _Plan(NamedTuple):
    """The columns of one colour share no row, but for the long rows, which come from transposed products."""

    rows: Indices
    columns: Indices
    colours: Indices
    long_rows: Indices


class Compression:
    """An m by n matrix that changes its values from point to point. Threads may share it.

    No pattern is trusted, since a branch of the function may wake up an entry. Each matrix is checked against one
    more product, and if that fails the pattern is found again and joined to the old one.
    """

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n
        self.weights = np.random.default_rng(0).uniform(1.0, 2.0, n)  # so that no entries cancel
        nothing = np.empty(0, np.int64)
        self.plan = self._planned(nothing, nothing, nothing, n)

    def matrix(self, products: Products, transposed_products: Products) -> csr_array:
        matrix, check = self._recovered(self.plan, products, transposed_products)
        is_wrong = np.abs(matrix @ self.weights - check) > MISMATCH * (abs(matrix) @ self.weights)
        if not (is_wrong.any() or (np.isfinite(matrix.data).all() and not np.isfinite(check).all())):
            return matrix
        plans = self.plan, self._detected(products)
        rows, columns = (np.concatenate([plan[part] for plan in plans]) for part in (0, 1))
        keys = np.unique(rows * self.n + columns)
        self.plan = plan = self._planned(*np.divmod(keys, self.n), np.union1d(*(p.long_rows for p in plans)), self.n)
        return self._recovered(plan, products, transposed_products)[0]

    def _planned(self, rows: Indices, columns: Indices, long_rows: Indices, width: int) -> _Plan:
        """`rows` is sorted. A row counts as long if a product of its own costs less than the colours it would need."""
        is_long = np.isin(np.arange(self.m), long_rows)
        counts = np.bincount(rows, minlength=self.m) * ~is_long
        order = np.argsort(-counts, kind="stable")
        is_long[order[: np.argmin(np.arange(self.m + 1) + np.append(counts[order], 0) / 2)]] = True
        rows, columns = rows[~is_long[rows]], columns[~is_long[rows]]
        colours = colour_columns(rows.searchsorted(np.arange(self.m + 1)), columns, width)
        return _Plan(rows, columns, colours, np.flatnonzero(is_long))

    def _detected(self, products: Products) -> _Plan:
        """Start from one block of columns, and split the blocks that each row touches until they are columns."""
        width, indices = 1, np.arange(self.n)
        while width < self.n:
            width *= BATCH
        plan = _Plan(np.arange(self.m), np.zeros(self.m, np.int64), np.zeros(1, np.int64), np.empty(0, np.int64))
        while width > 1:
            width //= BATCH
            blocks, keys = indices // width, [np.empty(0, np.int64)]
            count = int(blocks[-1]) + 1
            for colour in np.unique(plan.colours[plan.columns]):
                weights = self.weights * (plan.colours[blocks // BATCH] == colour)
                values = products(weights * (blocks % BATCH == np.arange(BATCH)[:, None]))
                own = plan.colours[plan.columns] == colour
                parts, entries = np.nonzero(values[:, plan.rows[own]])
                found = plan.columns[own][entries] * BATCH + parts
                keys.append((plan.rows[own][entries] * count + found)[found < count])
            rows, columns = np.divmod(np.sort(np.concatenate(keys)), count)
            plan = self._planned(rows, columns, plan.long_rows, count)
        return plan

    def _recovered(self, plan: _Plan, products: Products, transposed_products: Products) -> tuple[csr_array, Vector]:
        """Return the matrix, and its true product with the weights."""
        values, batch = np.empty(len(plan.rows)), np.arange(BATCH)[:, None]
        slots, entry_slots = plan.colours + 1, plan.colours[plan.columns] + 1  # slot 0 is the check's
        for first in range(0, entry_slots.max(initial=0) + 1, BATCH):
            seeds = (slots == first + batch).astype(float)
            if first == 0:
                seeds[0] = self.weights
            answers = products(seeds)
            if first == 0:
                check = answers[0]
            own = (first <= entry_slots) & (entry_slots < first + BATCH)
            values[own] = answers[entry_slots[own] - first, plan.rows[own]]
        parts = [(values, plan.rows, plan.columns)]
        for first in range(0, len(plan.long_rows), BATCH):
            rows = plan.long_rows[first : first + BATCH]
            seeds = np.zeros((BATCH, self.m))
            seeds[np.arange(len(rows)), rows] = 1.0
            answers = transposed_products(seeds)[: len(rows)]
            places, columns = np.nonzero(answers)
            parts.append((answers[places, columns], rows[places], columns))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, (rows, columns)), shape=(self.m, self.n)), check
