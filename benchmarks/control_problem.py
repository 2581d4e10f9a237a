"""The model that the benchmarks scale: steer a Van der Pol oscillator to rest with a bounded control."""

import numpy as np

import algencan


def control_problem(variables: int) -> algencan.Problem:
    steps = variables // 3
    width = 10 / steps

    def cost(unknowns):
        return width * (unknowns**2).sum()

    def dynamics(unknowns):
        position, speed, control = unknowns.reshape(3, steps)
        force = (1 - position**2) * speed - position + control
        return np.concatenate(
            [
                [position[0] - 1, speed[0]],
                np.diff(position) - width * speed[:-1],
                np.diff(speed) - width * force[:-1],
            ]
        )

    return algencan.Problem(
        cost,
        np.zeros(3 * steps),
        lower=np.repeat([-np.inf, -0.25, -1], steps),
        upper=np.repeat([np.inf, np.inf, 1], steps),
        constraints=dynamics,
        constraint_lower=np.zeros(2 * steps),
        constraint_upper=np.zeros(2 * steps),
        derivatives="trace",
    )
