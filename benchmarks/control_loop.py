"""Time two nonlinear controllers in closed loop, beside CasADi's Fatrop and Ipopt.

Every solver gets the same program, the same disturbances and the same tolerance, and starts each step from its own
last plan, moved on by one stage. The cold first solve is not counted. A step's time is its least in the repeats.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

import algencan

STEPS, TOLERANCE = 150, 1e-8
#: A small first barrier weight and push make the peers' warm steps faster than their defaults do.
WARM = {"mu_init": 1e-6, "tol": TOLERANCE, "print_level": 0}
IPOPT = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6, "warm_start_mult_bound_push": 1e-6, "sb": "yes"}
PEERS = {
    "Fatrop": ("fatrop", {"structure_detection": "auto", "fatrop": WARM | {"bound_push": 1e-6}}),
    "Ipopt": ("ipopt", {"ipopt": WARM | IPOPT}),
}


@dataclass(frozen=True)
class Plant:
    """Its functions take lists, whose items are numbers, CasADi's symbols, or arrays with an entry for each stage."""

    name: str
    stages: int
    interval: float
    rates: Callable[[list, list, Any], list]
    start: tuple[float, ...]
    state_weights: tuple[float, ...]
    input_weight: float
    #: The inputs at rest, and how far they may be from there.
    rest: tuple[float, ...]
    reach: float
    #: The size of the kick that each state gets every 25 steps. A twentieth of it comes with every step.
    kicks: tuple[float, ...]

    def advance(self, state: list, inputs: list, math: Any) -> list:
        """One Runge-Kutta step."""
        slopes = [self.rates(state, inputs, math)]
        for share in 0.5, 0.5, 1.0:
            moved = [x + share * self.interval * slope for x, slope in zip(state, slopes[-1], strict=True)]
            slopes.append(self.rates(moved, inputs, math))
        return [x + self.interval / 6 * (a + 2 * b + 2 * c + d) for x, a, b, c, d in zip(state, *slopes, strict=True)]

    def cost(self, state: list, inputs: list) -> Any:
        effort = sum((u - rest) ** 2 for u, rest in zip(inputs, self.rest, strict=True))
        return sum(w * x**2 for w, x in zip(self.state_weights, state, strict=True)) + self.input_weight * effort

    @property
    def guess(self) -> np.ndarray:
        """A plan has a state and its inputs for each stage, and then the last state."""
        return np.append(np.tile([*self.start, *self.rest], self.stages), self.start)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        reach = np.resize([np.inf] * len(self.start) + [self.reach] * len(self.rest), len(self.guess))
        return self.guess - reach, self.guess + reach


def cart_rates(state: list, inputs: list, math: Any) -> list:
    _, angle, speed, spin = state
    sine, cosine = math.sin(angle), math.cos(angle)
    acceleration = (inputs[0] + 0.2 * sine * (0.8 * spin**2 - 9.81 * cosine)) / (1 + 0.2 * sine**2)
    return [speed, spin, acceleration, (9.81 * sine - acceleration * cosine) / 0.8]


def rotor_rates(state: list, inputs: list, math: Any) -> list:
    *_, tilt, across, up, spin = state
    thrust, drag = inputs[0] + inputs[1], 0.1 * math.sqrt(across**2 + up**2 + 0.01)
    forces = [-thrust * math.sin(tilt) - drag * across, thrust * math.cos(tilt) - 9.81 - drag * up]
    return [across, up, spin, *forces, 5 * (inputs[1] - inputs[0])]


PLANTS = (
    Plant("pole on a cart", 40, 0.05, cart_rates, (1, 0.3, 0, 0), (10, 10, 0.1, 0.1), 0.01, (0,), 8, (0, 0, 0.5, 0.5)),
    Plant(
        "planar quadrotor",
        *(30, 0.05, rotor_rates, (3, -2, 0, 0, 0, 0), (10, 10, 1, 1, 1, 0.1)),
        *(0.1, (4.905, 4.905), 2.5, (0, 0, 0, 1.5, 1.5, 2)),
    ),
)
LAST_STATE_WEIGHT = 10


def shifted(values: np.ndarray, stride: int) -> np.ndarray:
    return np.append(values[stride:], values[-stride:])


class Ours:
    def __init__(self, plant: Plant) -> None:
        self.size, self.stride = size, stride = len(plant.start), len(plant.start) + len(plant.rest)

        def stages(plan: Any) -> tuple[list, list]:
            table = plan[:-size].reshape(-1, stride).T
            return list(table[:size]), list(table[size:])

        def cost(plan: Any, measured: Any) -> Any:
            return plant.cost(*stages(plan)).sum() + LAST_STATE_WEIGHT * plant.cost(plan[-size:], plant.rest)

        def gaps(plan: Any, measured: Any) -> Any:
            reached = np.vstack([measured, np.column_stack(plant.advance(*stages(plan), np))])
            return np.column_stack([plan[j::stride] for j in range(size)]) - reached

        lower, upper = plant.bounds
        limits = {"lower": lower, "upper": upper, "constraint_lower": 0, "constraint_upper": 0}
        problem = algencan.Problem(
            cost, plant.guess, constraints=gaps, parameters=plant.start, derivatives="trace", **limits
        )
        self.solver, self.start = algencan.Solver(problem, threads=1), None

    def solve(self, state: np.ndarray) -> Any:
        return self.solver.solve(self.start, parameters=state)

    def digest(self, result: Any) -> tuple[np.ndarray, bool, int]:
        """Prepare the next start. Return the plan, whether it is a success, and the iterations."""
        moved = {"x": shifted(result.x, self.stride), "multipliers": shifted(result.multipliers, self.size)}
        self.start = algencan.Result(result, **moved)
        return result.x, result.success, result.inner_iterations


class Peer:
    def __init__(self, plant: Plant, plugin: str, options: dict[str, Any]) -> None:
        self.size, self.stride = size, stride = len(plant.start), len(plant.start) + len(plant.rest)
        plan, measured = casadi.SX.sym("plan", len(plant.guess)), casadi.SX.sym("measured", size)
        entries, gaps = casadi.vertsplit(plan), []
        cost = LAST_STATE_WEIGHT * plant.cost(entries[-size:], plant.rest)
        for k in range(0, plant.stages * stride, stride):
            state, inputs = entries[k : k + size], entries[k + size : k + stride]
            cost += plant.cost(state, inputs)
            gaps.append(plan[k + stride : k + stride + size] - casadi.vertcat(*plant.advance(state, inputs, casadi)))
        gaps.insert(1, plan[:size] - measured)  # Fatrop wants a stage's own rows after its dynamics
        program = {"x": plan, "p": measured, "f": cost, "g": casadi.vertcat(*gaps)}
        options = options | {"print_time": False, "calc_lam_p": False, "equality": [True] * size * len(gaps)}
        self.solver = casadi.nlpsol("controller", plugin, program, options)
        lower, upper = plant.bounds
        self.inputs = {"x0": plant.guess, "lbx": casadi.DM(lower), "ubx": casadi.DM(upper), "lbg": 0, "ubg": 0}

    def solve(self, state: np.ndarray) -> Any:
        return self.solver(p=state, **self.inputs)

    def digest(self, answer: Any) -> tuple[np.ndarray, bool, int]:
        plan, bounds, rows = (answer[name].full().ravel() for name in ("x", "lam_x", "lam_g"))
        swap = np.arange(len(rows)).reshape(-1, self.size)[np.r_[1, 0, 2 : len(rows) // self.size]].ravel()
        moved = shifted(plan, self.stride), shifted(bounds, self.stride), shifted(rows[swap], self.size)[swap]
        self.inputs |= dict(zip(("x0", "lam_x0", "lam_g0"), map(casadi.DM, moved), strict=True))
        stats = self.solver.stats()
        return plan, stats["success"], stats["iter_count"]


def closed_loop(plant: Plant, controller: Ours | Peer, clock: Callable[[], float]) -> np.ndarray:
    """For each warm step: the seconds, the cost, whether an input is at its limit, the success, and the iterations."""
    noise, state, rows = np.random.default_rng(0), np.array(plant.start, float), []
    for step in range(STEPS + 1):
        begun = clock()
        answer = controller.solve(state)
        seconds = clock() - begun
        plan, success, iterations = controller.digest(answer)
        inputs = plan[controller.size : controller.stride]
        is_limited = np.abs(inputs - plant.rest).max() > plant.reach - 1e-5
        rows.append((seconds, plant.cost(state, inputs), is_limited, success, iterations))
        kick = np.multiply(plant.kicks, noise.normal(size=len(state))) * (1 if step % 25 == 24 else 0.05)
        state = np.array(plant.advance(state, inputs, np)) + kick
    return np.array(rows[1:]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    arguments = parser.parse_args()
    clock = time.thread_time if arguments.cpu else time.perf_counter
    for plant in PLANTS:
        print(f"{plant.name}: {plant.stages} stages, {len(plant.guess)} variables, {STEPS} steps")
        print("  solver    median ms  slowest ms  iterations (median, most)  at a limit  failed  closed-loop cost")
        times = {}
        for name in ["algencan"] + ([] if arguments.alone else list(PEERS)):
            controllers = (
                Peer(plant, *PEERS[name]) if name in PEERS else Ours(plant) for _ in range(arguments.repeats)
            )
            runs = [closed_loop(plant, controller, clock) for controller in controllers]
            seconds, (_, costs, is_limited, success, iterations) = np.min(runs, axis=0)[0], runs[0]
            times[name] = median, slowest = 1e3 * np.array([np.median(seconds), seconds.max()])
            print(
                f"  {name:9} {median:9.3f} {slowest:11.3f} {np.median(iterations):19g} {iterations.max():6g} "
                f"{is_limited.sum():11g} {STEPS - success.sum():7g} {costs.sum():17.4f}"
            )
        if not arguments.alone:
            print("  algencan / Fatrop: median {:.2f}, slowest {:.2f}".format(*times["algencan"] / times["Fatrop"]))


if __name__ == "__main__":
    main()
