"""Time one adjoint, with all that it needs, beside a cold solve: 10,000 variables and 1,000 parameters."""

import argparse
import time

import numpy as np

import algencan

STAGES, PARAMETERS, REPEATS = 5000, 1000, 5


def tracking_problem() -> algencan.Problem:
    """A nonlinear plant follows a course, which the parameters give piece by piece. Its input is often at a limit."""
    step = 50 / STAGES

    def cost(x, course):
        state, effort = x.reshape(2, STAGES)
        return np.sum((state - np.repeat(course, STAGES // PARAMETERS)) ** 2 + 0.1 * effort**2)

    def gaps(x, course):
        state, effort = x.reshape(2, STAGES)
        return np.diff(np.append(0.0, state)) - step * (effort - state**3 + np.sin(state))

    return _limited(cost, gaps)


def heating_problem() -> algencan.Problem:
    """A plate that radiates is heated, within limits, towards temperatures that the parameters give patch by patch."""
    shape = 50, 100

    def cost(x, wanted):
        temperature, heat = x.reshape(2, *shape)
        return np.sum((temperature.reshape(-1, 5) - wanted[:, None]) ** 2) + 0.1 * np.sum(heat**2)

    def balance(x, wanted):
        temperature, heat = x.reshape(2, *shape)
        padded = np.pad(temperature, 1)
        flow = padded[2:, 1:-1] + padded[:-2, 1:-1] + padded[1:-1, 2:] + padded[1:-1, :-2] - 4 * temperature
        return flow + 0.1 * (heat - temperature**3)

    return _limited(cost, balance)


def _limited(cost, rows) -> algencan.Problem:
    upper = np.repeat([np.inf, 1.0], STAGES)
    limits = {"lower": -upper, "upper": upper, "constraint_lower": 0, "constraint_upper": 0}
    p = 1.5 * np.sin(np.linspace(0, 40, PARAMETERS))
    return algencan.Problem(cost, np.zeros(2 * STAGES), constraints=rows, parameters=p, derivatives="trace", **limits)


def measure(make, clock) -> None:
    weights, times = np.cos(np.arange(2 * STAGES) / 500), []
    for _ in range(REPEATS):
        problem, row = make(), [clock()]
        result = algencan.solve(problem, threads=1)
        for _ in range(2):
            row.append(clock())
            slopes = algencan.sensitivity(problem, result)
            gradient = slopes.adjoint(weights)
        row.append(clock())
        slopes.adjoint(weights)
        times.append(np.diff([*row, clock()]))
    cold, *others = np.min(times, axis=0)
    print(f"{make.__name__}: a cold solve takes {1e3 * cold:.1f} ms, in {result.inner_iterations} iterations")
    labels = "its first sensitivity and adjoint", "a later one", "a further adjoint on the same factors"
    for label, seconds in zip(labels, others, strict=True):
        print(f"  {label}: {1e3 * seconds:.1f} ms, {seconds / cold:.2f} of a cold solve")
    move, solver = 1e-6 * np.sin(np.arange(PARAMETERS) / 30), algencan.Solver(problem, optimality_tolerance=1e-11)
    ahead, behind = (solver.solve(result, parameters=problem.parameters + sign * move).x for sign in (1, -1))
    print(
        f"  relative difference from two re-solves: {abs(weights @ (ahead - behind) / (2 * gradient @ move) - 1):.0e}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    clock = time.process_time if parser.parse_args().cpu else time.perf_counter
    for make in tracking_problem, heating_problem:
        measure(make, clock)


if __name__ == "__main__":
    main()
