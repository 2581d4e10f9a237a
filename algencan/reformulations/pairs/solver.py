"""Solves a problem with pairs: a rising penalty on their products finds a branch, and then branches are descended."""

from collections.abc import Iterator, Mapping
from itertools import chain, cycle, islice
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.errors import SparsityGrew
from algencan.method.engine import Engine
from algencan.method.points import scattered_points
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.cones import NO_CONES, Cones
from algencan.reformulations.pairs.directions import Directions, Linearisation, Undecided
from algencan.reformulations.pairs.forms import (
    NO_PAIRS,
    Mask,
    Pairs,
    Penalty,
    PenaltyFunctions,
    SlackFunctions,
    Slacks,
    smaller_sides,
)
from algencan.reformulations.series import TOUCHING, Series, Start, ended
from algencan.reformulations.smooth import SCALES, KeptEngine, as_given
from algencan.status import Status

#: The penalty's first weight, in units of the objective's slope. A low one lets the objective choose the branch.
FIRST_WEIGHT = 0.1
#: The weights grow by this from round to round.
GROWTH = 10.0
#: Rounds from one start. Greater weights would hide the objective in their rounding.
ROUNDS = 8
#: A round only has to show the way, and the next goes on from where it ends.
ROUND_ITERATIONS = 500
#: Further starts are tried only while no point is feasible, and fewer if all together would have more pairs than this.
STARTS, STARTED_PAIRS = 16, 1000
#: Their weights are up to this factor above or below the first.
UNEVEN = 100.0
#: A branch is tried once no pair has both its gaps above this share of the largest gap.
NEARLY_CLOSED = 1e-4
#: Each change of branch lowers the objective, so this only ends a crawl.
MOST_CHANGES = 200
#: A branch that is still infeasible after so many steps from a point near it is a wrong one.
TRIAL_ITERATIONS = 40


class PairSolver:
    """It serves problems that share their functions, and keeps its analyses."""

    def __init__(self) -> None:
        self._slack_functions, self._penalty_functions = SlackFunctions(), PenaltyFunctions(NO_PAIRS.variables)
        self._whole, self._branches, self._penalised = Engine(), Engine(), KeptEngine()

    def solve(
        self, series: Series, problem: Problem, start: Start, pairs: Pairs = NO_PAIRS, cones: Cones = NO_CONES
    ) -> Record:
        """`pairs` are in addition to the problem's own. A warm start stays near its branch if it can."""
        opening = series.describe(self._whole, problem, start)
        start = as_given(opening, problem, start)
        if problem.complements is None:
            return self._search(series, problem, start, pairs, cones, opening)
        slacks = Slacks(problem, self._slack_functions)
        with series.through(slacks):
            first = slacks.forward(start | {"constraints": opening.constraints})
            return slacks.shortened(self._search(series, slacks.problem, first, pairs + slacks.pairs, cones, opening))

    def _search(
        self, series: Series, problem: Problem, start: Mapping[str, Any], pairs: Pairs, cones: Cones, opening: Record
    ) -> Record:
        branches = _Branches(series, self._branches, problem, pairs, cones, {name: opening[name] for name in SCALES})
        if not len(pairs):
            return branches.descend(start)
        best = branches.descend(start, on_trial=True) if "multipliers" in start else None
        if best and (best.success or series.ending()):
            return best
        size = max(1.0, float(np.median(pairs.gaps(problem, start["x"]).max(axis=1))))
        weight = FIRST_WEIGHT * (np.nan_to_num(np.abs(opening.jac).max()) or 1.0) / size
        starts = cycle(chain([start["x"]], scattered_points(start["x"])))
        for seed, x in enumerate(islice(starts, np.clip(STARTED_PAIRS // len(pairs), 2, STARTS))):
            for found, is_final in self._penalise(branches, np.clip(x, problem.lower, problem.upper), weight, seed):
                best = series.better(best, found)
                if is_final or best.status in (Status.SOLVED, Status.UNBOUNDED) or series.ending():
                    return best
            if best and series.is_feasible(best):
                break
        assert best is not None
        return best

    def _penalise(self, branches: "_Branches", x: Vector, weight: float, seed: int) -> Iterator[tuple[Record, bool]]:
        """The answers on the branches that the rounds come near, and whether each is the last that can be hoped for.

        With the seed 0 each round goes on from the last, with all weights raised. That may end in a local minimum of
        the products. The other seeds leave one by uneven weights, by cold starts, and by raising only the open pairs'.
        """
        series, problem, pairs = branches.series, branches.problem, branches.pairs
        if not np.array_equal(pairs.variables, self._penalty_functions.variables):
            self._penalty_functions = PenaltyFunctions(pairs.variables)
        weights = weight * UNEVEN ** np.sin(seed * np.arange(1, len(pairs) + 1) ** 2)
        start: Mapping[str, Any] = {"x": x}
        for left in reversed(range(ROUNDS)):
            penalty = Penalty(problem, self._penalty_functions, pairs, weights)
            engine = self._penalised.serving(penalty.problem)
            with series.through(penalty):
                relaxed = series.solve(engine, penalty.problem, start, max_iterations=ROUND_ITERATIONS)
            if series.ending() or relaxed.status in (Status.INFEASIBLE, Status.EVALUATION_ERROR):
                yield branches.described(relaxed), True
            gaps = pairs.gaps(problem, relaxed.x)
            is_open = gaps.min(axis=1) > NEARLY_CLOSED * max(1.0, gaps.max())
            if relaxed.status == Status.UNBOUNDED:
                yield branches.descend({"x": start["x"]}, smaller_sides(gaps)), False
            else:
                start = {"x": relaxed.x} | ({} if seed or not relaxed.success else {"multipliers": relaxed.multipliers})
                if not (is_open.any() and left):
                    yield branches.descend(relaxed, on_trial=left > 0), False
            weights = np.where(is_open, GROWTH * weights, weights) if seed and is_open.any() else GROWTH * weights


class _Branches:
    """The problem with one side of each pair held on its bound."""

    def __init__(
        self, series: Series, engine: Engine, problem: Problem, pairs: Pairs, cones: Cones, scales: dict[str, Any]
    ) -> None:
        self.series, self.engine, self.problem = series, engine, problem
        self.pairs, self.cones, self.scales = pairs, cones, scales

    def described(self, point: Record) -> Record:
        record = self.series.describe(self.engine, self.problem, point | self.scales)
        apart = self.pairs.gaps(self.problem, record.x).min(axis=1).max()
        record.update(violation=max(record.violation, apart), multipliers=point.multipliers)
        return ended(record, point.status)

    def descend(self, start: Mapping[str, Any], is_held: Mask | None = None, on_trial: bool = False) -> Record:
        """Solve the branch of the start, and go on to those next to it for as long as one leads down."""
        if is_held is None:
            is_held = smaller_sides(self.pairs.gaps(self.problem, start["x"]))
        best = self._solve(is_held, start, **({"max_iterations": TRIAL_ITERATIONS} if on_trial else {}))
        if on_trial and best.status == Status.ITERATION_LIMIT and not self.series.ending():
            best = self._solve(is_held, best) if self.series.is_feasible(best) else ended(best, Status.STALLED)
        for _ in range(MOST_CHANGES):
            if not best.success or not (is_pulled := self._pulled(best, is_held)).any():
                return best
            try:
                found = self._lower(best, is_held ^ is_pulled[:, None])
            except Undecided:
                break
            if found is None:
                return best
            best, is_held = found
        return ended(best, self.series.ending() or Status.STALLED)

    def _solve(self, is_held: Mask, start: Mapping[str, Any], **changes: Any) -> Record:
        branch = self.pairs.on_branch(self.problem, is_held)
        return self.series.solve(self.engine, branch, {**start, **self.scales}, **changes)

    def _pulled(self, record: Record, is_held: Mask) -> Mask:
        """The pairs with both sides on their bounds, whose held side has a multiplier of the wrong sign."""
        pulls = record.objective_scale * self.pairs.signs * record.bound_multipliers[self.pairs.variables]
        is_corner = self.pairs.gaps(self.problem, record.x).max(axis=1) <= TOUCHING
        return is_corner & (pulls[is_held] > record.tolerance)

    def _lower(self, best: Record, likely: Mask) -> tuple[Record, Mask] | None:
        """A lower point on another branch; None if `best` is stationary on all."""
        trial = self._solve(likely, best)
        if self.series.is_lower(trial, best):
            return trial, likely
        if self.series.ending():
            raise Undecided
        for _, is_held in self._directions(best).ways_down():
            trial = self._solve(is_held, best)
            if self.series.is_lower(trial, best):
                return trial, is_held
            if not trial.success or self.series.is_lower(best, trial):
                raise Undecided
        return None

    def _directions(self, best: Record) -> Directions:
        problem = self.problem
        tips = self.cones.at_tips(best.x, TOUCHING)
        x = tips.centred(best.x)
        while True:
            try:
                model = problem._new_model()
                model.derivatives_at(x)
                model.sharpen()
                gradient, jacobian = model.derivatives_at(x)
                break
            except SparsityGrew:
                continue
        values = np.append(best.constraints, x)
        lower, upper = (
            np.append(problem.constraint_lower, problem.lower),
            np.append(problem.constraint_upper, problem.upper),
        )
        active = ((lower == upper) | (slack <= TOUCHING) for slack in (values - lower, upper - values))
        point = Linearisation(best.objective_scale * gradient, jacobian, *active)
        return Directions(self.series, point, self.pairs, max(TOUCHING, 10 * best.tolerance), tips)
