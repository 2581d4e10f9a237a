"""The KKT matrix on a set of held limits, with no shift or penalty left in its solutions."""

import numpy as np
from scipy import sparse

from algencan.callbacks.conversion import Mask, Vector
from algencan.linalg.choice import analyse
from algencan.linalg.symmetric import BACKWARD_ERROR, NEGLIGIBLE_PIVOT
from algencan.linalg.watch import Watch
from algencan.slopes.entries import Entries

#: Unit rows are dependent if a combination of length 1 is shorter than this, or than their error allows.
DEPENDENT = 1e-11
#: The matrix of dependent rows is made regular by this much, or by more if the factoriser still sees a zero pivot.
SOFTNESS, MOST_SOFTNESS = 1e-12, 1e-7
#: Each refinement cuts the effect of the softness by its ratio to the least eigenvalue.
MOST_REFINEMENTS, REFINED = 30, 1e-13


class HeldSystem:
    """Solves H d + Nᵀ f = push and N d = shifts, where N has the normals of the held limits: rows, then variables.

    Held variables are eliminated. If the rows are dependent, the forces f are those of least norm. The matrix is
    scaled and symmetric already, so it goes straight to a factoriser: `ldl` would take as long again to see to that.
    """

    def __init__(self, hessian: Entries, jacobian: Entries, is_held: Mask, error: float) -> None:
        self.hessian, self.jacobian, self.is_held, self.m = hessian, jacobian, is_held, jacobian.matrix.shape[0]
        self.free, self.rows = np.flatnonzero(~is_held[self.m :]), np.flatnonzero(is_held[: self.m])
        self.size = len(self.free) + len(self.rows)
        #: Whether the Hessian is positive definite along the held limits.
        self.is_convex = True
        #: Forces on the rows that cancel each other, if there are any.
        self.dependence: Vector | None = None
        self.softness = 0.0
        if not self.size:
            return
        self.lower = self._lower_triangle()
        self.factorizer = analyse(self.size, self.lower.indptr, self.lower.indices, watch=Watch())
        self.factorizer.negligible = NEGLIGIBLE_PIVOT
        self.factorize()
        if len(self.rows) and not (self.is_convex and self._cancelling_forces(1, error) is None):
            self._soften(error)

    def factorize(self, shift: float = 0.0) -> None:
        """With a shift of the Hessian, solutions show its flat directions."""
        values, factorizer = self.lower.data.copy(), self.factorizer
        values[self.lower.indptr[:-1]] += np.repeat([shift, -self.softness], [len(self.free), len(self.rows)])
        is_factorized = factorizer.factorize_array(values, self.size)
        self.is_convex = is_factorized and (factorizer.positive, factorizer.zero) == (len(self.free), 0)

    def solve(self, push: Vector, shifts: Vector) -> tuple[Vector, Vector]:
        """Return d, and the forces on all limits."""
        m, free, rows = self.m, self.free, self.rows
        step, forces = shifts[m:] * self.is_held[m:], np.zeros(len(shifts))
        right = np.concatenate([(push - self.hessian @ step)[free], (shifts[:m] - self.jacobian @ step)[rows]])
        if self.size:
            solution = self._solution(right)
            step[free], forces[rows] = solution[: len(free)], solution[len(free) :]
        forces[m:] = (push - self.hessian @ step - self.jacobian.transposed @ forces[:m]) * self.is_held[m:]
        return step, forces

    def rough_step(self, push: Vector) -> Vector:
        """d where no limit moves, to the accuracy that inverse iteration needs."""
        step = np.zeros(len(push))
        if self.size:
            right = np.append(push[self.free], np.zeros(len(self.rows)))
            step[self.free] = (self._solution(right) if self.softness else self._solved(right, np.inf))[
                : len(self.free)
            ]
        return step

    def _soften(self, error: float) -> None:
        self.softness = max(SOFTNESS, min(error, MOST_SOFTNESS))
        self.factorize()
        while self.factorizer.zero and 100 * self.softness <= MOST_SOFTNESS:
            self.softness *= 100
            self.factorize()
        if self.is_convex:
            self.dependence = self._cancelling_forces(3, error)

    def _solved(self, right: Vector, tolerance: float = BACKWARD_ERROR) -> Vector:
        self.factorizer.solve_array(solution := right.copy(), tolerance)
        return solution

    def _solution(self, right: Vector) -> Vector:
        solution, n = self._solved(right), len(self.free)
        if not self.softness:
            return solution
        is_force = np.arange(self.size) >= n
        for _ in range(MOST_REFINEMENTS):
            solution, last = self._solved(right - self.softness * is_force * solution), solution
            if np.abs(solution - last)[:n].max(initial=0) <= REFINED * np.abs(solution[:n]).max(initial=0):
                break
        for _ in range(2):  # rounding, divided by the softness, has filled the forces' null space
            solution += self.softness * is_force * self._solved(is_force * solution)
        return solution

    def _cancelling_forces(self, passes: int, error: float) -> Vector | None:
        """Inverse iteration finds the forces that have the least effect."""
        n, forces = len(self.free), np.random.default_rng(0).uniform(-1, 1, self.m)
        forces[~self.is_held[: self.m]] = 0
        for _ in range(passes):
            found = self._solved(np.append(np.zeros(n), forces[self.rows]), np.inf)[n:]
            forces[self.rows] = found / (np.abs(found).max() or 1.0)
        effect = np.linalg.norm((self.jacobian.transposed @ forces)[self.free])
        return forces if effect < max(DEPENDENT, 100 * error) * np.linalg.norm(forces) else None

    def _lower_triangle(self) -> sparse.csc_array:
        hessian, jacobian, diagonal = self.hessian, self.jacobian, np.arange(self.size, dtype=np.intc)
        places = np.full(len(self.is_held), -1, np.intc)
        places[np.append(self.m + self.free, self.rows)] = diagonal
        variables = places[self.m :]
        rows = np.concatenate([diagonal, variables[hessian.rows], places[jacobian.rows]])
        columns = np.concatenate([diagonal, variables[hessian.columns], variables[jacobian.columns]])
        values = np.concatenate([np.zeros(self.size), hessian.values, jacobian.values])
        kept = np.flatnonzero((rows >= columns) & (columns >= 0))
        return sparse.csc_array((values[kept], (rows[kept], columns[kept])), (self.size, self.size))
