"""Stacks the first derivatives, and saves differences where the quasi-Newton matrices already predict them."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from algencan.callbacks.conversion import Mask, Vector
from algencan.callbacks.evaluator import Evaluator, Tick
from algencan.callbacks.hessians.elements import Elements
from algencan.callbacks.pattern import Pattern

#: A prediction may be off by this share of the gradient's change over the last step, as in an inexact Newton method.
FORCING = 0.3
#: Over this relative distance from central differences, even a matrix that is all wrong predicts well enough.
NEGLIGIBLE = 1e-7


class Measurements:
    """The latest first derivatives of all functions, stacked. Each entry has its own place: where its variable was."""

    def __init__(self, evaluators: Sequence[Evaluator], stack: Pattern) -> None:
        self.evaluators, self.stack = evaluators, stack
        rows = list(pairwise([0, *accumulate(evaluator.size for evaluator in evaluators)]))
        self.rows = [slice(first, last) for first, last in rows]
        self.slots = [slice(stack.start[first], stack.start[last]) for first, last in rows]
        self.entries, self.errors, self.places = np.zeros((3, stack.size))
        self.point = b""

    def slopes(self, x: Vector, tick: Tick) -> Vector:
        self.point = b""
        for index in range(len(self.evaluators)):
            self.measure(index, x, tick)
        self.point = x.tobytes()
        return self.entries.copy()

    def measure(self, index: int, x: Vector, tick: Tick) -> None:
        evaluator, slots = self.evaluators[index], self.slots[index]
        entries, errors = evaluator.slopes(x, tick)
        self.entries[slots], self.places[slots] = entries, x[evaluator.pattern.columns]
        self.errors[slots] = 0.0 if errors is None else errors

    def sharpened(self) -> None:
        """The derivatives have changed, so none that was found before may stand in for new ones."""
        self.point = b""


class _Guess(NamedTuple):
    """An extrapolation to a new point. The first five go by entries, the last two by rows."""

    places: Vector
    lengths: Vector
    moves: Vector
    before: Vector
    changes: Vector
    values: Vector
    distances: Vector


class Predictor(Measurements):
    """Extrapolates a function's derivatives from where they were last differenced, if its new values bear that out.

    Linear and quadratic functions then cost one call for each iteration, not n + 1. The solver never ends on a
    prediction: a point that it asks about again is differenced, and so is every point once it has asked to sharpen.
    """

    def __init__(self, evaluators: Sequence[Evaluator], stack: Pattern, elements: Elements) -> None:
        super().__init__(evaluators, stack)
        self.elements, rows = elements, stack.shape[0]
        #: Each row's value where its entries were found; NaN if there is nothing to extrapolate from.
        self.values = np.full(rows, np.nan)
        #: The share of each row's last measured change that its matrix had failed to predict.
        self.misses = np.ones(rows)
        self.is_linear, self.is_central = np.zeros(rows, bool), np.zeros(rows, bool)
        self.last_places = self.places.copy()
        self.predicted_points: set[int] = set()
        self.is_sharp = False
        # With no constraints, a Newton step ends where the predicted gradient is 0, and so only an exact one is of use.
        self.forcing = FORCING if rows > 1 else 1e-3

    def sharpened(self) -> None:
        super().sharpened()
        self.is_sharp = True

    def slopes(self, x: Vector, tick: Tick) -> Vector:
        if self.is_sharp:
            return super().slopes(x, tick)
        self.point, key = b"", x.tobytes()
        guess = self._guess(x)
        is_near = (guess.distances * np.maximum(self.misses, 0.01) <= NEGLIGIBLE) & self.is_central
        is_good = (is_near | self._is_borne_out(guess)) & (hash(key) not in self.predicted_points)
        entries, errors = self.entries + guess.changes, self.errors.copy()
        has_news = np.isfinite(self.values) & (guess.distances > 1e-5)
        for index, (evaluator, rows, slots) in enumerate(zip(self.evaluators, self.rows, self.slots, strict=True)):
            if not (evaluator.would_difference(key) and is_good[rows].all()):
                self.measure(index, x, tick)
                entries[slots], self.values[rows] = self.entries[slots], guess.values[rows]
                self.is_central[rows] = evaluator.differences is not None and evaluator.differences.was_central
                continue
            has_news[rows] = False
            self.predicted_points.add(hash(key))
            if self.is_linear[rows].all():  # as good as measured, and its matrices should learn that they are 0
                self.places[slots], self.values[rows] = guess.places[slots], guess.values[rows]
        if has_news.any():
            self._grade(guess, errors, has_news)
        self.point, self.last_places = key, guess.places
        return entries

    def _guess(self, x: Vector) -> _Guess:
        values = np.concatenate([evaluator.values(x) for evaluator in self.evaluators])
        lengths = np.concatenate([evaluator.lengths(x)[evaluator.pattern.columns] for evaluator in self.evaluators])
        places = x[self.stack.columns]
        moves = places - self.places
        changes = np.where(self.is_linear[self.stack.rows], 0.0, self.elements.product(moves))
        distances = self._row_sums(np.abs(moves) / lengths)
        return _Guess(places, lengths, moves, self.entries.copy(), changes, values, distances)

    def _is_borne_out(self, guess: _Guess) -> Mask:
        """For each row, whether the error to be expected is small beside what the last step changed."""
        curved = self._row_sums(0.5 * guess.changes * guess.moves)
        miss = np.abs(guess.values - self.values - self._row_sums(self.entries * guess.moves) - curved)
        miss -= self._row_sums(self.errors * (4 * np.abs(guess.moves) + 1e-7 * guess.lengths))
        share = np.maximum(self.misses, np.where(miss <= 0, 0.0, miss / np.abs(curved)))
        recent = self._row_norms(self.elements.product(guess.places - self.last_places), guess)
        return (share == 0) | (share <= self.forcing * np.minimum(1, recent / self._row_norms(guess.changes, guess)))

    def _grade(self, guess: _Guess, old_errors: Vector, rows: Mask) -> None:
        """Note how well the guess would have done for the rows that were just measured."""
        noise = self._row_norms(2 * (old_errors + self.errors), guess)
        change = self._row_norms(self.entries - guess.before, guess)
        miss = self._row_norms(self.entries - guess.before - guess.changes, guess)
        self.is_linear[rows] = ((change <= noise) & (guess.distances > 1e-3))[rows]
        self.misses[rows] = np.where(self.is_linear, 0.0, np.fmin(np.maximum(miss - noise, 0) / change, 1))[rows]

    def _row_norms(self, entries: Vector, guess: _Guess) -> Vector:
        return self._row_sums(np.abs(entries) * guess.lengths)

    def _row_sums(self, entries: Vector) -> Vector:
        return np.bincount(self.stack.rows, entries, self.stack.shape[0]).astype(float, copy=False)
