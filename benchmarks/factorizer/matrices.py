"""Seeded matrices of the kinds that the solver factorises, with values as in the middle of an interior run."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

EQUALITY_DIAGONAL = 1e-9


@dataclass
class Matrix:
    lower: sp.csc_array
    primal: int

    @property
    def size(self) -> int:
        return self.lower.shape[0]

    @property
    def definite(self) -> bool:
        return self.primal == self.size

    @property
    def pattern(self) -> tuple[int, np.ndarray, np.ndarray]:
        return self.size, self.lower.indptr.astype(np.intc), self.lower.indices.astype(np.intc)


def definite(matrix: sp.sparray) -> Matrix:
    lower = sp.csc_array(sp.tril(matrix))
    lower.sort_indices()
    return Matrix(lower, lower.shape[0])


def saddle(hessian: sp.sparray, jacobian: sp.sparray, dual: np.ndarray | float = EQUALITY_DIAGONAL) -> Matrix:
    corner = sp.diags_array(-np.broadcast_to(dual, jacobian.shape[0]))
    return Matrix(definite(sp.block_array([[hessian, None], [jacobian, corner]])).lower, hessian.shape[0])


def barrier(size: int, rng: np.random.Generator) -> sp.sparray:
    """Most bounds are far away, and a tenth are nearly active."""
    return sp.diags_array(10 ** np.where(rng.random(size) < 0.1, rng.uniform(2, 8, size), rng.uniform(-5, 0, size)))


def laplacian(side: int, dimensions: int) -> sp.sparray:
    line = total = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        total = sp.kronsum(total, line)
    return total


def grid_incidence(buses: int, rng: np.random.Generator) -> tuple[sp.sparray, sp.sparray]:
    """Both ends of 1.4 short branches for each bus of a connected, planar network."""
    places = rng.random((buses, 2))
    corners = Delaunay(places).simplices
    ends = np.unique(np.sort(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
    lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    tree = minimum_spanning_tree(sp.csr_array((lengths, ends.T.astype(np.intc)), shape=(buses, buses))).tocoo()
    ends = np.r_[np.c_[tree.row, tree.col], ends[rng.choice(len(ends), int(0.4 * buses), replace=False)]]
    identity = sp.eye_array(buses, format="csr")
    return identity[ends[:, 0]], identity[ends[:, 1]]


def power_grid(buses: int) -> Matrix:
    """Optimal power flow in polar form: voltages, four flows for each branch, and generators."""
    rng = np.random.default_rng(buses)
    tail, head = grid_incidence(buses, rng)
    branches, link = tail.shape[0], sp.hstack([tail - head] * 2)
    flows = sp.csr_array(sp.diags_array(np.tile(10 ** rng.uniform(0, 2, branches), 4)) @ sp.vstack([link] * 4))
    flows.data *= rng.uniform(0.5, 1.5, flows.nnz)
    generators = sp.eye_array(buses, format="csc")[:, ::6]
    thermal = sp.kron(np.kron(np.eye(2), [[0.6, 0.3]]), sp.eye_array(branches), format="csr")
    balance = sp.block_array([[tail.T, None, head.T, None], [None, tail.T, None, head.T]])
    jacobian = sp.block_array(
        [
            [flows, -sp.eye_array(4 * branches), None],
            [None, balance, -sp.block_diag([generators] * 2)],
            [None, thermal, None],
            [sp.hstack([tail - head, sp.csr_array(tail.shape)]), None, None],
        ]
    )
    others = jacobian.shape[1] - 2 * buses
    hessian = sp.block_diag([link.T @ link, sp.csr_array((others, others))]) + barrier(jacobian.shape[1], rng)
    equalities = np.full(4 * branches + 2 * buses, EQUALITY_DIAGONAL)
    return saddle(hessian, jacobian, np.r_[equalities, 1 / barrier(3 * branches, rng).diagonal()])


def optimal_control(steps: int, states: int, controls: int) -> Matrix:
    rng = np.random.default_rng(steps)
    width = states + controls
    dynamics = np.eye(states, width) + 0.1 * rng.normal(size=(states, width))
    jacobian = sp.kron(sp.eye_array(steps - 1, steps), dynamics, format="csr")
    jacobian -= sp.kron(sp.eye_array(steps - 1, steps, k=1), sp.eye_array(states, width), format="csr")
    return saddle(0.01 * sp.eye_array(steps * width) + barrier(steps * width, rng), jacobian)


def mesh_control(side: int, dimensions: int) -> Matrix:
    """Distributed control of Poisson's equation."""
    nodes = side**dimensions
    jacobian = sp.hstack([laplacian(side, dimensions), -0.01 * sp.eye_array(nodes)])
    return saddle(0.01 * sp.eye_array(2 * nodes) + barrier(2 * nodes, np.random.default_rng(side)), jacobian)


def arrow_rows(size: int, rows: int) -> Matrix:
    rng = np.random.default_rng(size)
    return saddle(laplacian(size, 1) + barrier(size, rng), sp.csr_array(rng.normal(size=(rows, size))))


def dense_saddle(size: int) -> Matrix:
    rng = np.random.default_rng(size)
    root = rng.normal(size=(2 * size // 3, 20))
    hessian = sp.csr_array(root @ root.T) + barrier(len(root), rng)
    return saddle(hessian, sp.csr_array(rng.normal(size=(size - len(root), len(root)))))


def mesh(side: int, dimensions: int) -> Matrix:
    return definite(laplacian(side, dimensions))


def grid_network(buses: int) -> Matrix:
    tail, head = grid_incidence(buses, np.random.default_rng(buses))
    return definite(sp.kron((tail - head).T @ (tail - head) + sp.eye_array(buses), [[2.0, 1.0], [1.0, 2.0]]))


def band(size: int, width: int) -> Matrix:
    return definite(
        sp.diags_array([2.0 * width + 1] + [-1.0] * width, offsets=-np.arange(width + 1), shape=(size,) * 2)
    )


def arrow(size: int, rows: int) -> Matrix:
    border = sp.csr_array(np.random.default_rng(size).normal(size=(rows, size)))
    return definite(sp.block_array([[2 * sp.eye_array(size), None], [border, size * sp.eye_array(rows)]]))


def dense(size: int) -> Matrix:
    root = np.random.default_rng(size).normal(size=(size, 20))
    return definite(sp.csr_array(root @ root.T + np.eye(size)))


MATRICES = {
    "power grid, 300 buses": lambda: power_grid(300),
    "power grid, 4000 buses": lambda: power_grid(4000),
    "control, 2 states": lambda: optimal_control(40000, 2, 1),
    "control, 12 states": lambda: optimal_control(2000, 12, 4),
    "control of a 100² mesh": lambda: mesh_control(100, 2),
    "control of a 16³ mesh": lambda: mesh_control(16, 3),
    "5 dense constraints": lambda: arrow_rows(20000, 5),
    "dense saddle, 900": lambda: dense_saddle(900),
    "network, 5000 buses": lambda: grid_network(5000),
    "band, width 1": lambda: band(100000, 1),
    "band, width 20": lambda: band(20000, 20),
    "70² mesh": lambda: mesh(70, 2),
    "300² mesh": lambda: mesh(300, 2),
    "25³ mesh": lambda: mesh(25, 3),
    "arrow, 5 rows": lambda: arrow(20000, 5),
    "dense, 1000": lambda: dense(1000),
}
