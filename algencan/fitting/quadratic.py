"""A convex quadratic model of the cost, and its least point inside a trust region and a box (Moré 1978)."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve

from algencan.callbacks.conversion import Mask, Vector
from algencan.fitting.matrices import Matrix, long_rows
from algencan.linalg import LDL, ldl

Solve = Callable[[Vector], Vector]

#: A step may be this much longer or shorter than the radius: exactness would only cost factorisations.
RADIUS_SLACK = 1.25
MOST_DAMPINGS = 20
#: How often the variables that a step takes out of the box are held at its sides, and the others solved for again.
MOST_HOLDS = 6
#: Eigenvalues of a formed matrix with a unit diagonal are rounding noise below this. A factor's are, below its square.
NEGLIGIBLE = 1e-12


class Quadratic:
    """g·p + ½‖R p‖², in units in which the Jacobian's columns have length 1."""

    gradient: Vector
    root: Matrix

    def factor(self, diagonal: Vector, free: Mask) -> Solve:
        """Solves with RᵀR + diag(diagonal) for the free variables, and gives 0 for the others."""
        raise NotImplementedError

    def gain(self, step: Vector) -> float:
        return -float(self.gradient @ step + 0.5 * np.sum((self.root @ step) ** 2))

    def prepare(self) -> None:
        self.everything = np.ones(len(self.gradient), bool)
        self.undamped = self.factor(np.zeros(len(self.gradient)), self.everything)
        self.full_step = self.undamped(-self.gradient)
        self.full_gain = self.gain(self.full_step)

    def step(self, metric: Vector, radius: float, lower: Vector, upper: Vector) -> tuple[Vector, Solve]:
        """Return a step with ‖metric · step‖ at most about `radius`, and the solver of the system that gave it."""
        step, damping, solve = self._damped(metric, radius)
        free = self.everything
        for _ in range(MOST_HOLDS):
            inside = np.clip(step, lower, upper)
            if (inside == step).all() or not (free := free & (inside == step)).any():
                break
            held, solve = np.where(free, 0.0, inside), self.factor(damping * metric**2, free)
            step = held - solve(self.gradient + (self.root @ held) @ self.root)
        return np.clip(step, lower, upper), solve

    def _damped(self, metric: Vector, radius: float) -> tuple[Vector, float, Solve]:
        """Newton's method on 1 / length, which is nearly linear in the damping and is approached from below."""
        step, damping, solve = self.full_step, 0.0, self.undamped
        for _ in range(MOST_DAMPINGS):
            if not (length := np.linalg.norm(metric * step)) > RADIUS_SLACK * radius:
                break
            direction = metric**2 * step / length
            damping += (length / radius - 1) / (direction @ solve(direction))
            solve = self.factor(damping * metric**2, self.everything)
            step = solve(-self.gradient)
        return step, damping, solve


class DenseQuadratic(Quadratic):
    def __init__(self, gradient: Vector, sizes: Vector, axes: Matrix, least: float) -> None:
        """R is diag(sizes) @ axes. Along an axis whose size is below `least`, the slope is an error: it stays put."""
        is_known = sizes > least
        self.gradient = gradient if is_known.all() else (axes[is_known] @ gradient) @ axes[is_known]
        self.root = np.where(is_known, sizes, 1.0)[:, None] * axes
        self.prepare()

    @classmethod
    def of_jacobian(cls, gradient: Vector, jacobian: Matrix, error: float) -> "DenseQuadratic":
        return cls(gradient, *singular_axes(jacobian), 10 * error)

    @classmethod
    def of_hessian(cls, gradient: Vector, hessian: Matrix, error: float) -> "DenseQuadratic":
        eigenvalues, vectors = np.linalg.eigh(hessian)
        return cls(gradient, np.sqrt(np.maximum(np.abs(eigenvalues), max(error, NEGLIGIBLE))), vectors.T, 0.0)

    def factor(self, diagonal: Vector, free: Mask) -> Solve:
        triangle = np.linalg.qr(np.vstack([self.root[:, free], np.diag(np.sqrt(diagonal[free]))]), mode="r")

        def solve(right: Vector) -> Vector:
            solution = np.zeros(len(right))
            solution[free] = cho_solve((triangle, False), right[free], check_finite=False)
            return solution

        return solve


class SparseQuadratic(Quadratic):
    """Rows are multiplied out into JᵀJ where that makes the system much smaller. The others border it."""

    def __init__(self, gradient: Vector, jacobian: sparse.csr_array, error: float) -> None:
        self.gradient, self.root = gradient, jacobian
        is_apart = long_rows(jacobian) | (jacobian.shape[0] <= 2 * jacobian.shape[1])
        self.border, rest = jacobian[is_apart], jacobian[~is_apart]
        self.corner = rest.T @ rest
        self.least = max(error, NEGLIGIBLE) if rest.shape[0] else (10 * max(error, NEGLIGIBLE)) ** 2
        self.prepare()

    def factor(self, diagonal: Vector, free: Mask) -> Solve:
        diagonal, border = diagonal[free] + self.least, self.border[:, free]
        # With this balance the bordered system is conditioned like J, not like JᵀJ (Björck 1967).
        balance, count = min(1.0, diagonal.min() ** 0.5), border.shape[0]
        matrix = (self.corner[free][:, free] + sparse.diags_array(diagonal)) / balance
        if count:
            matrix = sparse.block_array([[matrix, border.T], [border, -balance * sparse.eye_array(count)]])
        factors: LDL = ldl(matrix)
        if factors.inertia.zero:
            self.least *= 100
            return self.factor(_spread(diagonal, free), free)
        return lambda right: _spread(
            factors.solve(np.append(right[free] / balance, np.zeros(count)))[: free.sum()], free
        )


def singular_axes(matrix: Matrix) -> tuple[Vector, Matrix]:
    """All n singular values of a dense matrix, and its right singular vectors as rows."""
    _, sizes, axes = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return np.append(sizes, np.zeros(len(axes) - len(sizes))), axes


def _spread(values: Vector, places: Mask) -> Vector:
    whole = np.zeros(len(places))
    whole[places] = values
    return whole
