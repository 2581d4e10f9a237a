"""The worst-case bounds of section 3 of Birgin and Martínez: from their constants, and beside a finished run."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from algencan.display.text import counted, table
from algencan.options import Options
from algencan.problem import Problem
from algencan.report.point import Point
from algencan.result import Result
from algencan.status import Status

__all__ = ["Assessment", "Constants", "assess", "bound"]

#: Each theorem on outer iterations, and the one that counts its evaluations.
_PAIRS = {"3.1": "3.2", "3.3": "3.4", "3.5": "3.6"}


@dataclass(frozen=True, kw_only=True)
class Constants:
    """The constants of the theorems, for the scaled problem. Those that are also options have the same defaults."""

    #: ρ₁, and c_big: a bound on max(‖h‖∞, ‖V‖∞).
    first_penalty: float
    largest_infeasibility: float
    #: γ and τ.
    penalty_growth: float = Options.penalty_growth
    required_progress: float = Options.required_progress
    #: δ, ε and δ_low.
    feasibility_tolerance: float = Options.feasibility_tolerance
    optimality_tolerance: float = Options.optimality_tolerance
    infeasibility_tolerance: float = Options.infeasibility_tolerance
    #: ε₁ and ε_{k+1} / ε_k. The sequence stops falling at what the theorem needs, which is then ε_min.
    first_tolerance: float = math.sqrt(Options.optimality_tolerance)
    tolerance_reduction: float = Options.tolerance_reduction
    #: N, for any other sequence: the iteration from which ε_k is small enough.
    tolerance_iterations: int | None = None
    #: ρ̄, for Theorems 3.1 and 3.2, and ρ_big, for 3.3 and 3.4.
    largest_penalty: float | None = None
    penalty_limit: float = Options.penalty_limit
    #: c_f, c_lips and μ_max, for Theorems 3.5 and 3.6.
    objective_slope: float | None = None
    constraint_slope: float | None = None
    inequality_multiplier_max: float = Options.inequality_multiplier_max
    #: c_inner, q and v: a subproblem costs at most c_inner ε_k^−q evaluations, or c_inner ρ_k^v ε_k^−q in Theorem 3.6.
    inner_cost: float | None = None
    tolerance_exponent: float = 2.0
    penalty_exponent: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 1 if name == "penalty_growth" else 0
            most = 1 if name in ("required_progress", "tolerance_reduction") else math.inf
            may_be_zero = name in ("largest_infeasibility", "objective_slope", "constraint_slope")
            if not (value is None or least < value < most or (may_be_zero and value == 0)):
                limits = "between 0 and 1" if most == 1 else f"a finite number above {least}"
                raise ValueError(f"{name} must be {limits}, not {value!r}")


def bound(theorem: str, constants: Constants) -> float:
    """The most outer iterations (Theorems "3.1", "3.3", "3.5") or evaluations ("3.2", "3.4", "3.6").

    Whole iterations are counted: each logarithm is rounded up, and the first penalty counts as one of its values.
    """
    family = next((first for first, second in _PAIRS.items() if theorem in (first, second)), None)
    if family is None:
        raise ValueError(f'theorem must be one of "3.1" to "3.6", not {theorem!r}')
    penalty, tolerance = _last_penalty(family, constants), _last_tolerance(family, constants)
    waiting = constants.tolerance_iterations or 1 + _steps(
        constants.first_tolerance, tolerance, constants.tolerance_reduction
    )
    penalties = 1 + _steps(constants.first_penalty, penalty, constants.penalty_growth)
    for_each = _steps(constants.largest_infeasibility, constants.feasibility_tolerance, constants.required_progress)
    iterations = waiting + penalties * for_each
    if theorem == family:
        return iterations
    cost, tolerance = _needed(constants, "inner_cost", theorem), min(tolerance, constants.first_tolerance)
    growth = constants.penalty_exponent if family == "3.5" else 0
    try:
        return (
            cost
            * max(penalty, constants.first_penalty) ** growth
            * tolerance**-constants.tolerance_exponent
            * iterations
        )
    except OverflowError:
        return math.inf


def _steps(start: float, end: float, factor: float) -> int:
    """How often `start` must be multiplied by `factor` to reach `end` or pass it."""
    if start == 0:
        return 0
    return max(0, math.ceil((math.log(end) - math.log(start)) / math.log(factor) - 1e-9))  # 1e-9 absorbs rounding


def _last_penalty(family: str, constants: Constants) -> float:
    """ρ̄, ρ_big or ρ_max."""
    if family != "3.5":
        return _needed(constants, "largest_penalty" if family == "3.1" else "penalty_limit", family)
    slope = max(_needed(constants, "objective_slope", family), _needed(constants, "constraint_slope", family))
    slackness = constants.inequality_multiplier_max / constants.feasibility_tolerance
    return max(1.0, 4 * slope / constants.infeasibility_tolerance, slackness)


def _last_tolerance(family: str, constants: Constants) -> float:
    if family != "3.5":
        return constants.optimality_tolerance
    return min(constants.optimality_tolerance, constants.infeasibility_tolerance) / 4


def _needed(constants: Constants, name: str, theorem: str) -> float:
    if (value := getattr(constants, name)) is None:
        raise ValueError(f"Theorem {theorem} needs the constant {name}")
    return float(value)


@dataclass(frozen=True, repr=False)
class Assessment:
    """A run beside its bounds. It prints as a report. Without an outer iteration, no theorem applies."""

    #: "3.1", "3.3" or "3.5", and the case of it in which the run ended.
    theorem: str | None
    case: str
    iterations: int = 0
    iteration_bound: float | None = None
    evaluations: int = 0
    evaluation_bound: float | None = None
    constants: Constants | None = None
    #: The constants that were measured on this run, and so are not proved to bound anything else.
    observed: tuple[str, ...] = ()
    #: Where the run departed from the theorem's hypotheses.
    caveats: tuple[str, ...] = ()

    def __repr__(self) -> str:
        if self.theorem is None or self.constants is None:
            return f"No theorem applies: {self.case}."
        used = [
            [
                "outer iterations",
                f"{self.iterations:,}",
                f"at most {self.iteration_bound:,}",
                f"Theorem {self.theorem}",
            ],
            [
                "evaluations",
                f"{self.evaluations:,}",
                f"at most {self.evaluation_bound:.1e}",
                f"Theorem {_PAIRS[self.theorem]}",
            ],
        ]
        observed = [[name, f"{getattr(self.constants, name):.3g}"] for name in self.observed]
        lines = [f"Theorem {self.theorem}: {self.case}.", *table(used), "Observed on this run, not proved:"]
        return "\n".join([*lines, *table(observed), *self.caveats])


def assess(result: Result, problem: Problem | None = None, options: Options | None = None) -> Assessment:
    """Say in which theorem's case the last outer loop of a run ended, and set what it used beside the bounds.

    A result that was loaded or unpickled needs its problem and its options again.
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be an algencan.Result, not {type(result).__name__}")
    problem, options = problem or result._problem, options or result._options
    if problem is None or options is None:
        raise ValueError("this result no longer knows its problem and options: give both")
    history = result.outer_history
    if not len(history):
        return Assessment(None, "the run had no subproblem of Algorithm 2.1, as with bounds alone or no objective")
    first = int(np.argmax(history["loop"] == history["loop"][-1]))
    # The theorems stop at their first approximate KKT point, where the solver may go on to pass stricter tests.
    is_kkt = _is_kkt(history[first:], result, options)
    end = first + 1 + int(is_kkt.argmax()) if is_kkt.any() else len(history)
    costs = np.maximum(*(np.diff(history[name], prepend=0) for name in ("evaluations", "inner_iterations")))[first:end]
    loop = history[first:end]
    theorem, case = _ending(Status.SOLVED if is_kkt.any() else result.status, loop, options)
    observed: dict[str, Any] = {"largest_infeasibility": loop["progress"].max()}
    if theorem == "3.1":
        observed["largest_penalty"] = loop["penalty"].max()
    elif theorem == "3.5":
        observed |= _slopes(result, problem, options)
    constants = _given_constants(result, options, loop, theorem, observed)
    if result.strategy != "paper":  # its tolerances wait for feasibility, so N is not known beforehand
        loose = np.flatnonzero(loop["tolerance"] > _last_tolerance(theorem, constants))
        observed["tolerance_iterations"] = int(loose.max(initial=-1)) + 2
    hardness = loop["penalty"] ** (constants.penalty_exponent if theorem == "3.5" else 0)
    hardness *= np.maximum(loop["tolerance"], _last_tolerance(theorem, constants)) ** -constants.tolerance_exponent
    observed["inner_cost"] = (np.maximum(costs, 1) / hardness).max()
    constants = replace(constants, **observed)
    used = len(loop), bound(theorem, constants), int(costs.sum()), bound(_PAIRS[theorem], constants)
    caveats = _caveats(problem, loop, theorem, constants)
    if end < len(history):
        caveats += (f"The run went on for {counted(len(history) - end, 'outer iteration')}, to pass stricter tests.",)
    return Assessment(theorem, case, *used, constants, tuple(observed), caveats)


def _is_kkt(loop: np.ndarray, result: Result, options: Options) -> np.ndarray:
    gradients = np.where(loop["stop"] == 0, np.minimum(loop["tolerance"], loop["stationarity"]), loop["stationarity"])
    return (gradients <= options.optimality_tolerance) & (loop["progress"] <= _scaled_tolerance(result, options, "3.1"))


def _scaled_tolerance(result: Result, options: Options, theorem: str) -> float:
    """δ. The theorems speak of scaled constraints, and the stopping test of unscaled ones."""
    scale = float(result.constraint_scales.min(initial=1))
    if theorem == "3.5":
        return scale * math.sqrt(options.feasibility_tolerance)
    return min(scale * options.feasibility_tolerance, options.complementarity_tolerance)


def _ending(status: Status, loop: np.ndarray, options: Options) -> tuple[str, str]:
    if status == Status.SOLVED:
        return "3.1", "the penalty stayed bounded, and the run reached an approximate KKT point"
    if status == Status.PENALTY_LIMIT or loop["penalty"][-1] * options.penalty_growth >= options.penalty_limit:
        return "3.3", "the penalty reached its limit before an approximate KKT point was found"
    if status == Status.INFEASIBLE:
        return "3.5", "the run reached an infeasible, approximately stationary point of the infeasibility"
    return "3.3", f"the run ended as {Status(status).name}, before either an approximate KKT point or the penalty limit"


def _given_constants(
    result: Result, options: Options, loop: np.ndarray, theorem: str, observed: dict[str, Any]
) -> Constants:
    shared = {each.name: getattr(options, each.name) for each in fields(Constants) if hasattr(options, each.name)}
    own = {
        "first_penalty": loop["penalty"][0],
        "first_tolerance": loop["tolerance"][0],
        "feasibility_tolerance": _scaled_tolerance(result, options, theorem),
    }
    values: dict[str, Any] = {name: float(value) for name, value in (shared | own | observed).items()}
    return Constants(**values)


def _slopes(result: Result, problem: Problem, options: Options) -> dict[str, float]:
    """c_f and c_lips of Lemma 3.3, from the scaled gradients at the start and at the answer."""
    point = Point(problem, result.x)
    is_equality = problem.constraint_lower == problem.constraint_upper
    largest = max(-options.multiplier_min, options.multiplier_max)
    objective = constraints = 0.0
    for gradient, jacobian in point.first_derivatives, (point.gradient, point.jacobian):
        squares = result.constraint_scales**2 * jacobian.power(2).sum(axis=1)
        parts = (is_equality, largest), (~is_equality, options.inequality_multiplier_max)
        objective = np.fmax(objective, result.objective_scale * np.linalg.norm(gradient))
        constraints = np.fmax(
            constraints, sum(np.sqrt(squares[rows].sum() * rows.sum()) * most for rows, most in parts)
        )
    return {"objective_slope": float(objective), "constraint_slope": float(constraints)}


def _caveats(problem: Problem, loop: np.ndarray, theorem: str, constants: Constants) -> tuple[str, ...]:
    caveats = []
    if earlier := int(loop["loop"][0]) - 1:
        caveats.append(f"The counts leave out {counted(earlier, 'earlier run')} of the outer loop.")
    if unsolved := np.count_nonzero(loop["stop"]):
        caveats.append(f"The theorems assume solved subproblems, and {unsolved} of {len(loop)} missed their tolerance.")
    if not (np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all()):
        caveats.append("The theorems assume a bounded box, and this one is not.")
    if theorem == "3.5" and (least := loop["tolerance"].min()) > (needed := _last_tolerance(theorem, constants)):
        caveats.append(f"Theorem 3.5 lets the subproblems' tolerance fall to {needed:.1e}; it reached {least:.1e}.")
    return tuple(caveats)
