"""Model predictive control with CasADi: swing up a pendulum whose motor is too weak to lift it directly.

The problem is built once. Each step passes the measured state as a parameter, and starts warm from the last answer.
"""

import casadi
import numpy as np

from algencan.interfaces.casadi import nlpsol  # was: from casadi import nlpsol

HORIZON, STEP, TORQUE = 60, 0.1, 4.0


def advance(state, torque):
    """One Runge-Kutta step. The state is the angle from hanging down, and its rate."""

    def rate(state):
        return casadi.vertcat(state[1], torque - 9.81 * casadi.sin(state[0]) - 0.1 * state[1])

    first = rate(state)
    second = rate(state + STEP / 2 * first)
    third = rate(state + STEP / 2 * second)
    return state + STEP / 6 * (first + 2 * second + 2 * third + rate(state + STEP * third))


measured = casadi.SX.sym("measured", 2)
plan = casadi.SX.sym("plan", 3, HORIZON)  # each column has a torque, and the state that follows it
cost, gaps, state = 0, [], measured
for k in range(HORIZON):
    gaps.append(plan[1:, k] - advance(state, plan[0, k]))
    state = plan[1:, k]
    cost += 10 * (1 + casadi.cos(state[0])) + 0.1 * state[1] ** 2 + 0.01 * plan[0, k] ** 2

solver = nlpsol("control", "algencan", {"x": casadi.vec(plan), "p": measured, "f": cost, "g": casadi.vertcat(*gaps)})
upper = np.tile([TORQUE, np.inf, np.inf], HORIZON)

noise = np.random.default_rng(0)
state, guess, iterations = casadi.DM([0.3, 0.0]), {"x0": np.tile([0.0, 3.0, 0.0], HORIZON)}, []
for _ in range(80):
    answer = solver(p=state, lbx=-upper, ubx=upper, lbg=0, ubg=0, **guess)
    assert solver.stats()["success"], solver.stats()["return_status"]
    iterations.append(solver.stats()["iter_count"])
    state = advance(state, answer["x"][0]) + noise.normal(0, 0.002, 2)
    # The next plan is this one, a step later.
    guess = {
        "x0": casadi.vertcat(answer["x"][3:], answer["x"][-3:]),
        "lam_g0": casadi.vertcat(answer["lam_g"][2:], answer["lam_g"][-2:]),
    }

print(f"After {len(iterations)} steps the pendulum's height is {-np.cos(float(state[0])):.3f} of its length.")
print(f"The first solve took {iterations[0]} iterations, and the median of the others {np.median(iterations[1:]):g}.")
