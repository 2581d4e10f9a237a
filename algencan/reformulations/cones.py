"""Euclidean norms in a form that is smooth also where they are 0.

‖v‖ is the least of (v·v / t + t) / 2 over t > 0. A floor under t rounds the cone's tip, and changes nothing elsewhere.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Graph, Nodes, Op


@dataclass(frozen=True)
class Cones:
    """Norm k has the variable t in `lengths[k]`, and `sizes[k]` variables v, next in `components`."""

    lengths: NDArray[np.int64]
    sizes: NDArray[np.int64]
    components: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def owners(self) -> NDArray[np.int64]:
        """The t of each component."""
        return np.repeat(self.lengths, self.sizes)

    def write(self, graph: Graph) -> Nodes:
        squares = graph.sums(np.append(0, np.cumsum(self.sizes)), graph.apply(Op.SQUARE, self.components))
        terms = np.column_stack([graph.apply(Op.DIVIDE, squares, self.lengths), self.lengths])
        return graph.sums(2 * np.arange(len(self) + 1), terms, 0.5)

    def norms(self, x: Vector) -> Vector:
        return np.sqrt(np.bincount(np.repeat(np.arange(len(self)), self.sizes), x[self.components] ** 2, len(self)))

    def at_tips(self, x: Vector, tolerance: float) -> "Cones":
        is_tip = self.norms(x) <= tolerance
        return Cones(self.lengths[is_tip], self.sizes[is_tip], self.components[np.repeat(is_tip, self.sizes)])

    def centred(self, x: Vector) -> Vector:
        """The point with these norms at exactly 0."""
        x = x.copy()
        x[self.components] = 0
        return x


NO_CONES = Cones(*np.zeros((3, 0), np.int64))
