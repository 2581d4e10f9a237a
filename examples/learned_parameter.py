"""Learn a parameter through the solve: find the costs of three power stations from how they were seen to be run.

The operator meets each demand at the least cost. The slopes of that solve give the gradient of the misfit by the costs.
"""

import numpy as np

import algencan

CAPACITIES, DEMANDS = np.array([4.0, 6.0, 9.0]), np.linspace(3, 16, 12)


def cost(outputs, steepness):
    outputs = outputs.reshape(len(DEMANDS), 3)
    return np.sum(outputs * [1.0, 2.1, 3.3] + steepness * outputs**2)


dispatch = algencan.Problem(
    cost,
    np.ones(3 * len(DEMANDS)),
    lower=0,
    upper=np.tile(CAPACITIES, len(DEMANDS)),
    constraints=np.kron(np.eye(len(DEMANDS)), np.ones(3)),
    constraint_lower=DEMANDS,
    constraint_upper=DEMANDS,
    parameters=[0.5, 0.5, 0.5],
    derivatives="trace",
)
operator = algencan.Solver(dispatch)
seen = operator.solve(parameters=[0.4, 0.3, 0.1]).x + np.random.default_rng(0).normal(0, 0.01, dispatch.n)


def misfit(steepness):
    result = operator.solve(parameters=steepness)
    errors = result.x - seen
    return errors @ errors / 2, algencan.sensitivity(dispatch, result).adjoint(errors)


learned = algencan.minimize(misfit, dispatch.parameters, jac=True, bounds=[(0.01, None)] * 3, tol=1e-5)
assert learned.success, learned.message
print(f"The learned costs are {learned.x.round(2).tolist()}, after {learned.nfev} solves.")
