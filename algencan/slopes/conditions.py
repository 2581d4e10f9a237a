"""Finds the limits that hold a solution, and makes sure that it has slopes."""

import numpy as np

from algencan.callbacks.box import irregular
from algencan.callbacks.conversion import EPSILON, Mask, Vector
from algencan.report.point import largest_first
from algencan.slopes.entries import Entries
from algencan.slopes.expansion import Expansion
from algencan.slopes.system import HeldSystem

#: A slack or a force below this, beside its own terms, is 0 even after a Newton step with exact derivatives.
RESOLVED = 1e-8
#: A limit can be active at the solver's point only if it is this near.
NEAR = 1e-5
#: The terms of a variable's stationarity count as at least this share of the largest variable's.
LEAST_TERMS = 1e-6
#: The length of the move on which the derivatives must be continuous, and the share by which they may be mispredicted.
PROBE, MISMATCH = 1e-6, 0.05
#: At a regular solution, Newton's step is far shorter than this, and so is the next one beside it.
CONTRACTION = 0.02
#: Slopes that agree to this share are the same.
SAME = 1e-6
MOST_GUESSES, MOST_NAMES = 4, 5


class SensitivityError(ValueError):
    """The slopes don't exist. The message names the cause."""


class Conditions:
    """The KKT conditions, in units in which the variables, the rows' gradients and the largest term have size 1.

    Making one raises `SensitivityError` unless `system` gives the slopes.
    """

    def __init__(self, local: Expansion) -> None:
        self.local, self.m = local, local.m
        self.random = np.random.default_rng(0)
        self.zero = max(RESOLVED, 1e3 * local.error)
        self._scale()
        self._hold_pairs()
        is_held = self.is_equality | ((self._gaps(self.values) <= max(NEAR, self.zero)) & self._is_pressed())
        self._require_smooth(is_held)
        is_weak = self._settle(is_held)
        self._require_regular()
        step, shifts = self._response(self.system)
        self._require_followed(step, shifts, is_weak)
        whole = self._system(self.system.is_held | is_weak) if is_weak.any() else self.system
        self._require_any_forces(whole, step)

    def _scale(self) -> None:
        local, lengths, m = self.local, self.local.lengths, self.m
        is_fixed = local.lower[m:] == local.upper[m:]
        # The derivatives by a fixed variable needn't be finite, unless slopes are taken by it.
        columns = lengths * local.box.movable
        jacobian = Entries(local.jacobian).scaled(np.ones(m), columns)
        sizes = jacobian.sizes @ ~is_fixed
        #: Each limit's unit. That of its force is `height` over this.
        self.units = np.append(np.where(sizes > 0, sizes, np.fmax(jacobian.sizes @ is_fixed, 1.0)), lengths)
        self.jacobian = jacobian.scaled(1 / self.units[:m], np.ones(len(lengths)))
        hessian = Entries(local.hessian).scaled(columns, columns)
        gradient = np.where(local.box.movable, local.gradient * lengths, 0.0)
        multipliers = local.multipliers * self.units[:m]
        terms = np.abs(gradient) + self.jacobian.sizes.transposed @ np.abs(multipliers) + hessian.sizes @ ~is_fixed
        if not (is_finite := np.isfinite(terms + hessian.sizes @ is_fixed)).all():
            raise SensitivityError(f"the derivatives by {self.names(~is_finite, m)} are not finite at the solution")
        self.height = terms[~is_fixed].max(initial=0.0) or 1.0
        self.hessian = hessian.scaled(np.full(len(lengths), 1 / self.height), np.ones(len(lengths)))
        #: The size of what each variable's stationarity adds up.
        self.terms = np.maximum(terms / self.height, LEAST_TERMS)
        self.residual = (gradient + self.jacobian.transposed @ multipliers) / self.height
        self.forces = np.append(multipliers / self.height, -self.residual)
        self.values = np.append(local.constraints, local.x) / self.units
        self.lower, self.upper = local.lower / self.units, local.upper / self.units
        #: For each limit, how much of the terms of its variables a force of 1 is.
        self.leverage = np.append(self.jacobian.sizes @ (~is_fixed / self.terms), 1 / self.terms)

    def _hold_pairs(self) -> None:
        """Off its corner, a complementary pair is an equality on one of its two sides."""
        if (pairs := self.local.problem.complements) is not None:
            rows, variables = pairs[:, 0], pairs[:, 1] + self.m
            is_loose = self._gaps(self.values)[variables] > np.abs(self.values[rows])
            is_corner = np.maximum(self._gaps(self.values)[variables], np.abs(self.values[rows])) <= 10 * self.zero
            if (is_corner := is_corner & (self.lower < self.upper)[variables]).any():
                names = self.names(np.isin(np.arange(self.m), rows[is_corner]))
                raise SensitivityError(f"both sides of the complementary pair of {names} are 0: slopes are one-sided")
            is_loose &= (self.lower < self.upper)[variables]
            self.lower[rows[is_loose]] = self.upper[rows[is_loose]] = 0
            self.lower[variables[~is_loose]] = self.upper[variables[~is_loose]] = self.values[variables[~is_loose]]
        self.is_equality = self.lower == self.upper
        #: 1 where the upper side is the nearer one, and -1 elsewhere: the sign that a force must have.
        self.sides = np.where(self.upper - self.values < self.values - self.lower, 1.0, -1.0)

    def _gaps(self, values: Vector) -> Vector:
        return np.minimum(values - self.lower, self.upper - values)

    def _is_pressed(self) -> Mask:
        return self.sides * self.forces * self.leverage > np.maximum(self._gaps(self.values), self.zero)

    def _system(self, is_held: Mask) -> HeldSystem:
        return HeldSystem(self.hessian, self.jacobian, is_held, self.local.error)

    def _moves(self, step: Vector) -> Vector:
        return np.append(self.jacobian @ step, step)

    def _misses(self, values: Vector) -> Vector:
        return np.where(self.system.is_held, np.where(self.sides > 0, self.upper, self.lower) - values, 0.0)

    def _first_order(self, step: Vector, forces: Vector) -> tuple[Vector, Vector, Vector]:
        """After a step: as much of it as the box allows, the Lagrangian's gradient, and the limits' values."""
        local = self.local
        x = local.box.clip(local.x + step * local.lengths)
        gradient, constraints = local.first_order(x, (forces * self.height / self.units)[: self.m])
        gradient = np.where(local.is_differentiated, gradient * local.lengths / self.height, 0.0)
        return (x - local.x) / local.lengths, gradient, np.append(constraints, x) / self.units

    def _require_smooth(self, is_held: Mask) -> None:
        """A short move to either side must change the first derivatives as the second ones say."""
        local, m = self.local, self.m
        length, is_moved = max(PROBE, 10 * local.hessian_error**0.75), ~is_held[m:] | local.is_chosen
        # A function may be singular on a bound, like x log x, so the move stays well clear of it.
        reach = np.where(local.is_chosen, length, np.clip(1e-3 * self._gaps(self.values)[m:], 0, length))
        direction = is_moved * reach * irregular(len(reach)) * self.random.choice([-1, 1], len(reach))
        terms = self.terms + self.hessian.sizes @ local.is_chosen
        allowed = MISMATCH * length * np.append(np.ones(m), terms) + 10 * length**2
        allowed += 100 * np.append(EPSILON * np.abs(self.values[:m]), np.full(len(terms), local.error))
        is_watched = np.append(self._gaps(self.values)[:m] <= NEAR, is_moved & local.is_differentiated)
        for move in direction, -direction:
            is_broken = is_watched & ~((misses := self._mispredictions(move)) <= allowed)
            # What high curvature explains falls a hundredfold on a tenth of the move.
            if is_broken.any() and (is_broken := is_broken & ~(self._mispredictions(move / 10) <= misses / 30)).any():
                raise SensitivityError(
                    f"the solution is on a kink: the derivatives jump at {self.names(is_broken)}, or those that were "
                    "given are wrong. Write the kink with a variable and constraints of its own"
                )

    def _mispredictions(self, move: Vector) -> Vector:
        """Of the rows, and then of the Lagrangian's gradient."""
        step, gradient, values = self._first_order(move, self.forces)
        changes = np.append((values - self.values)[: self.m], gradient - self.residual)
        return np.abs(changes - np.append(self.jacobian @ step, self.hessian @ step))

    def _settle(self, is_held: Mask) -> Mask:
        """A Newton step tells slack limits from pressed ones far better than the solver's point does.

        Leaves `system` on the pressed limits, and returns those that are reached with no force.
        """
        for _ in range(MOST_GUESSES):
            self.system = self._system(is_held)
            if not self.system.is_convex:
                raise self._not_convex()
            held_forces = np.where(is_held, self.forces, 0.0)
            push = -self.residual - self._transposed(
                np.append((held_forces - self.forces)[: self.m], held_forces[self.m :])
            )
            self.correction, self.force_correction = self.system.solve(push, self._misses(self.values))
            self.refined = held_forces + self.force_correction
            gaps = self._gaps(self.values + self._moves(self.correction))
            is_wrong = np.where(is_held, self.sides * self.refined * self.leverage <= self.zero, gaps < -self.zero)
            if not (is_wrong := is_wrong & ~self.is_equality & (self.leverage > 0)).any():
                return ~is_held & (gaps <= self.zero)
            is_held = is_held ^ is_wrong
        raise SensitivityError(f"it can't be told whether {self.names(is_wrong)} is active: solve more accurately")

    def _transposed(self, forces: Vector) -> Vector:
        return self.jacobian.transposed @ forces[: self.m] + forces[self.m :]

    def _require_regular(self) -> None:
        """The curvature must exceed its own error, and Newton's method must converge as it does on a regular point."""
        system, local, m = self.system, self.local, self.m
        if (direction := self._flattest()).any():
            curvature = direction @ (self.hessian @ direction)
            error = 100 * local.hessian_error * self.terms @ direction**2
            # The solution's own error may be all the curvature that there is. A cheap bound mostly rules that out.
            drift = np.abs(self.force_correction[:m]) @ (self.jacobian.sizes @ direction**2)
            if not curvature > error + 1e3 * (drift + np.abs(self.correction).max() * self.terms @ direction**2):
                there = self._bending(self.correction, self.refined, direction)
                error += 10 * abs(direction @ (there - self._bending(0 * direction, self.forces, direction)))
            if not curvature > error:
                raise self._flat(direction)
        if np.abs(self.correction).max() <= 10 * self.zero:
            return
        step, gradient, values = self._first_order(self.correction, self.refined)
        push = -gradient - self.refined[m:] * local.is_differentiated
        again = system.solve(push, self._misses(values))[0] if np.isfinite(push).all() else np.inf * step
        length = np.abs(self.correction).max()
        if length > CONTRACTION or not np.abs(again).max() <= max(CONTRACTION * length, self.zero):
            raise SensitivityError(
                f"the solution is flat or degenerate along {self._leading(self.correction)}: a curvature or a "
                "constraint's gradient vanishes there, or the result is too inaccurate for slopes"
            )

    def _flattest(self) -> Vector:
        direction = self.random.uniform(-1, 1, len(self.terms))
        for _ in range(2):
            if (size := np.abs(direction := self.system.rough_step(self.terms * direction)).max()) < 1e-6:
                return np.zeros_like(direction)  # the limits leave no direction, and this is rounding
            direction /= size
        return direction

    def _not_convex(self) -> SensitivityError:
        is_weak = ~self.system.is_held & (self._gaps(self.values) <= self.zero)
        self.system.factorize(max(RESOLVED, 100 * self.local.hessian_error))
        if self.system.is_convex:
            error = self._flat(self._flattest())
        else:
            error = SensitivityError("the point is a saddle: the curvature along the active limits is negative")
        return (
            SensitivityError(f"{error}, but for {self.names(is_weak)}, which is weakly active")
            if is_weak.any()
            else error
        )

    def _flat(self, direction: Vector) -> SensitivityError:
        return SensitivityError(
            f"the solution is not isolated: the derivatives show a flat direction along {self._leading(direction)}"
        )

    def _response(self, system: HeldSystem) -> tuple[Vector, Vector]:
        """The step when all parameters move at random, and the shifts of the limits that this is."""
        shifts = np.zeros(len(self.values))
        shifts[self.local.chosen] = self.random.uniform(0.5, 1.5, len(self.local.chosen))
        return system.solve(np.zeros(len(self.terms)), shifts)[0], shifts

    def _require_followed(self, step: Vector, shifts: Vector, is_weak: Mask) -> None:
        """A weak or a dependent limit does no harm if the solution stays on it all the same."""
        sizes = np.append(self.jacobian.sizes @ np.abs(step), np.abs(step)) + shifts + np.abs(step).max() * 1e-3
        is_left = np.abs(self._moves(step) - shifts) > max(SAME, 100 * self.local.hessian_error) * sizes
        if (is_left & self.system.is_held).any():
            raise SensitivityError(
                f"{self.names(is_left & self.system.is_held)} can't all stay active: the active limits are dependent, "
                "and the parameters move them apart. Slopes are one-sided, or the problem becomes infeasible"
            )
        if (is_left & is_weak).any():
            raise SensitivityError(
                f"{self.names(is_left & is_weak)} is weakly active: it is at its limit with a multiplier of 0, so "
                "slopes are one-sided"
            )

    def _require_any_forces(self, whole: HeldSystem, step: Vector) -> None:
        """Of dependent limits, any multipliers must give the same slopes. They don't if these only touch."""
        if whole.dependence is None or not step.any():
            return
        push = self._bending(0 * step, np.append(whole.dependence, 0 * step), step)
        push -= self._bending(0 * step, 0 * self.forces, step)
        change = whole.solve(push, np.zeros(len(self.values)))[0] if np.isfinite(push).all() else np.inf * step
        if not np.abs(change).max() <= 1e-3 * np.abs(step).max():
            names = self.names(np.abs(whole.dependence) > 1e-3)
            raise SensitivityError(f"the gradients of {names} are dependent at the solution, but not around it")

    def _bending(self, place: Vector, forces: Vector, step: Vector) -> Vector:
        """The Lagrangian's Hessian after a move to `place` and with other forces, times `step`."""
        length = self.local.error ** (1 / 3) / np.abs(step).max()
        ahead, behind = (self._first_order(place + sign * length * step, forces)[1] for sign in (1, -1))
        return (ahead - behind) / (2 * length)

    def _leading(self, direction: Vector) -> str:
        sizes = np.abs(direction)
        return self._listed([self.m + j for j in largest_first(sizes, sizes >= 0.01 * sizes.max())])

    def names(self, is_named: Mask, first: int = 0) -> str:
        return self._listed((first + np.flatnonzero(is_named)).tolist())

    def _listed(self, limits: list[int]) -> str:
        more = f" and {len(limits) - MOST_NAMES} more" if len(limits) > MOST_NAMES else ""
        return ", ".join(map(self.local.name, limits[:MOST_NAMES])) + more
