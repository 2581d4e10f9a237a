"""Models with known answers, for the tests of the reports."""

import numpy as np
from scipy import sparse

import algencan


def hs71(**changes):
    def hessian(x, y, weight):
        a, b, c, d = x
        own = np.array([[2 * d, d, d, 2 * a + b + c], [d, 0, 0, a], [d, 0, 0, a], [2 * a + b + c, a, a, 0]])
        return weight * own + y[0] * x.prod() / np.outer(x, x) * (1 - np.eye(4)) + 2 * y[1] * np.eye(4)

    arguments = {
        "gradient": lambda x: [x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()],
        "hessian": hessian,
        "lower": 1,
        "upper": 5,
        "constraints": lambda x: [x.prod(), x @ x],
        "jacobian": lambda x: [x.prod() / x, 2 * x],
        "constraint_lower": [25, 40],
        "constraint_upper": [np.inf, 40],
        "name": "HS71",
        "variable_names": list("abcd"),
        "constraint_names": ["volume", "sphere"],
    }
    return algencan.Problem(lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], **(arguments | changes))


def quadratic(matrix, x0, linear=0.0, **limits):
    """½ xᵀ matrix x + linear · x. Any constraints must be linear."""
    matrix = matrix if sparse.issparse(matrix) else np.array(matrix, float)
    return algencan.Problem(
        lambda x: 0.5 * x @ (matrix @ x) + np.sum(linear * x),
        x0,
        gradient=lambda x: matrix @ x + linear,
        hessian=lambda x, y, weight: weight * matrix,
        **limits,
    )


class Network:
    """Two meshed towns that a single trunk joins. Wells in the first one serve a demand at every node of both.

    The variables are the flows, then the wells' outputs. The rows are the nodes' balances, then the pipes' capacities.
    With `loss`, each pipe loses loss · flow² at its head.
    """

    def __init__(self, side=14, loss=0.0):
        generator, count = np.random.default_rng(1), 2 * side * side
        nodes = np.arange(count).reshape(2, side, side)
        tails = np.concatenate([nodes[:, :-1].ravel(), nodes[:, :, :-1].ravel(), [nodes[0, -1, -1]]])
        heads = np.concatenate([nodes[:, 1:].ravel(), nodes[:, :, 1:].ravel(), [nodes[1, 0, 0]]])
        wells, pipes = nodes[0, :: side // 2, :: side // 2].ravel(), len(tails)
        self.demands = generator.uniform(0.5, 1.5, count)
        self.far_demand = self.demands[count // 2 :].sum()
        capacities = generator.uniform(1.2, 1.6, pipes) * self.far_demand
        n = pipes + len(wells)

        def picks(rows, first, height=count):
            return sparse.csr_array((np.ones(len(rows)), (rows, first + np.arange(len(rows)))), (height, n))

        arrivals = sparse.vstack([picks(heads, 0), sparse.csr_array((pipes, n))], format="csr")
        balances = picks(heads, 0) - picks(tails, 0) + picks(wells, pipes)
        matrix = sparse.vstack([balances, picks(np.arange(pipes), 0, pipes)], format="csr")
        costs = generator.uniform(1, 2, n)
        rows = {"constraints": matrix}
        if loss:
            rows["constraints"] = lambda x: matrix @ x - loss * (arrivals @ x**2)
            rows["jacobian"] = lambda x: matrix - 2 * loss * arrivals.multiply(x)
        self.problem = algencan.Problem(
            lambda x: costs @ x**2 / 200,
            np.zeros(n),
            gradient=lambda x: costs * x / 100,
            hessian=lambda x, y, weight: sparse.diags_array(weight * costs / 100 - 2 * loss * (y @ arrivals)),
            lower=np.append(np.full(pipes, -np.inf), np.zeros(len(wells))),
            upper=np.append(np.full(pipes, 10 * self.far_demand), np.full(len(wells), 0.6 * self.far_demand)),
            constraint_lower=np.append(self.demands, -capacities),
            constraint_upper=np.append(self.demands, capacities),
            variable_names=[f"flow[{a},{b}]" for a, b in zip(tails, heads, strict=True)]
            + [f"well[{w}]" for w in wells],
            constraint_names=[f"demand[{node}]" for node in range(count)]
            + [f"capacity[{a},{b}]" for a, b in zip(tails, heads, strict=True)],
            **rows,
        )
        self.trunk = f"[{tails[-1]},{heads[-1]}]"

    def changed(self, name, **sides):
        """The problem with new values for the `lower` or `upper` side of one constraint or variable."""
        problem = self.problem
        is_row = name in problem.constraint_names
        index = (problem.constraint_names if is_row else problem.variable_names).index(name)
        changes = {}
        for side, value in sides.items():
            label = "constraint_" * is_row + side
            changes[label] = getattr(problem, label).copy()
            changes[label][index] = value
        return problem.replace(**changes)
