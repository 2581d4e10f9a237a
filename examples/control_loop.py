"""Model predictive control in plain NumPy: swing up a pendulum whose motor is too weak to lift it directly.

The problem is traced once. Each step passes the measured state as its parameters, and starts warm from the last answer.
"""

import numpy as np

import algencan

HORIZON, STEP, TORQUE = 60, 0.1, 4.0


def advance(state, torque):
    """One Runge-Kutta step, of one state or of a column for each stage: the angle from below, and its rate."""

    def rate(state):
        return np.stack([state[1], torque - 9.81 * np.sin(state[0]) - 0.1 * state[1]])

    first = rate(state)
    second = rate(state + STEP / 2 * first)
    third = rate(state + STEP / 2 * second)
    return state + STEP / 6 * (first + 2 * second + 2 * third + rate(state + STEP * third))


def cost(plan, measured):
    """Each stage of a plan has a torque, and the state that follows it."""
    torque, angle, spin = plan.reshape(HORIZON, 3).T
    return np.sum(10 * (1 + np.cos(angle)) + 0.1 * spin**2 + 0.01 * torque**2)


def gaps(plan, measured):
    stages = plan.reshape(HORIZON, 3).T
    before = np.column_stack([measured, stages[1:, :-1]])
    return (stages[1:] - advance(before, stages[0])).T


state, upper = np.array([0.3, 0.0]), np.tile([TORQUE, np.inf, np.inf], HORIZON)
problem = algencan.Problem(
    cost,
    np.tile([0.0, 3.0, 0.0], HORIZON),
    lower=-upper,
    upper=upper,
    constraints=gaps,
    constraint_lower=0,
    constraint_upper=0,
    parameters=state,
    derivatives="trace",
)
solver, result, iterations, noise = algencan.Solver(problem), None, [], np.random.default_rng(0)
for _ in range(80):
    result = solver.solve(result, parameters=state)
    assert result.success, result.message
    iterations.append(result.inner_iterations)
    state = advance(state, result.x[0]) + noise.normal(0, 0.002, 2)
    # The next start is this plan, a step later.
    result.x = np.append(result.x[3:], result.x[-3:])
    result.multipliers = np.append(result.multipliers[2:], result.multipliers[-2:])

print(f"After {len(iterations)} steps the pendulum's height is {-np.cos(state[0]):.3f} of its length.")
print(f"The first solve took {iterations[0]} iterations, and the median of the others {np.median(iterations[1:]):g}.")
