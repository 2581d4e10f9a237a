"""Every option, with its default and its help text. The Python API, the command and the docs all read them here."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple


class Rule(NamedTuple):
    """The values that an option takes: `kind` converts text, and `wording` completes "must be"."""

    kind: type
    wording: str
    holds: Callable[[Any], bool]


def _one_of(*names: str) -> Rule:
    return Rule(str, "one of " + ", ".join(map(repr, names)), names.__contains__)


_FLAG = Rule(bool, "True or False", lambda value: value in (0, 1))
_COUNT = Rule(int, "a whole number, 0 or more", lambda value: 0 <= value < 2**62)
_POSITIVE_COUNT = Rule(int, "a whole number from 1 to 2147483647", lambda value: 0 < value < 2**31)
_POSITIVE = Rule(float, "a finite number above 0", lambda value: 0 < value < math.inf)
_NEGATIVE = Rule(float, "a number below 0", lambda value: value < 0)
_LIMIT = Rule(float, "a number, 0 or more", lambda value: value >= 0)
_FRACTION = Rule(float, "between 0 and 1", lambda value: 0 < value < 1)
_GROWTH = Rule(float, "a finite number above 1", lambda value: 1 < value < math.inf)

_STOPPING, _METHOD, _OUTER, _BOX = "Stopping", "Method", "Algorithm 2.1", "Algorithm 4.1"


def _option(default: Any, rule: Rule, group: str, text: str) -> Any:
    return field(default=default, metadata={"rule": rule, "group": group, "help": text})


# fmt: off
@dataclass(frozen=True, init=False, repr=False)
class Options:
    """The settings of a solve. `dataclasses.fields(Options)` has each one's help text in its metadata."""

    feasibility_tolerance: float = _option(
        1e-8, _POSITIVE, _STOPPING, "The largest violation of a constraint, in its own units, that counts as feasible.")
    optimality_tolerance: float = _option(
        1e-8, _POSITIVE, _STOPPING, "The largest entry of the Lagrangian's scaled projected gradient at a solution.")
    complementarity_tolerance: float = _option(
        1e-8, _POSITIVE, _STOPPING, "The largest scaled min(slack, multiplier) of an inequality at a solution.")
    noise: float | None = _option(
        None, _FRACTION, _STOPPING, "The relative error of a black-box objective's values. By default it is measured.")
    time_limit: float = _option(math.inf, _LIMIT, _STOPPING, "Seconds of wall time for the solve.")
    max_iterations: int | None = _option(
        None, _COUNT, _STOPPING, "Inner iterations in the whole solve. By default only each method's own limits hold.")
    objective_target: float | None = _option(
        None, _NEGATIVE, _STOPPING,
        "A scaled objective this low, where feasible, is UNBOUNDED. Default: -1e12 for 'paper', else -1e15, far out.")

    strategy: str = _option(
        "auto", _one_of("auto", "interior", "active-set", "paper"), _METHOD,
        "'auto' chooses between interior and active-set steps; two names force one; 'paper' is the paper's algorithm.")
    linear_solver: str = _option(
        "auto", _one_of("auto", "dense", "multifrontal", "cholmod", "cg"), _METHOD,
        "How Newton systems are solved. 'cholmod' serves the definite ones; 'cg' is conjugate gradients.")
    newton_system: str = _option(
        "auto", _one_of("auto", "hessian", "augmented"), _METHOD,
        "The matrix of active-set steps: the augmented Lagrangian's Hessian, or the augmented matrix.")
    threads: int | None = _option(
        None, _POSITIVE_COUNT, _METHOD,
        "Threads for large factorisations. Default: the cores available, at most OMP_NUM_THREADS.")
    memory_limit: float = _option(
        4e9, _LIMIT, _METHOD, "Bytes that a factor may be predicted to need before conjugate gradients take over.")
    scale: bool = _option(True, _FLAG, _METHOD, "Scale the objective and the constraints by their starting gradients.")
    presolve: bool = _option(True, _FLAG, _METHOD, "First remove the variables and rows that simple rules settle.")
    acceleration: bool = _option(True, _FLAG, _METHOD, "Try Newton's method on the KKT system before subproblems.")
    feasibility_phase: bool = _option(True, _FLAG, _METHOD, "Minimise the violation alone if no point was feasible.")
    check_derivatives: bool = _option(
        False, _FLAG, _METHOD, "Compare the derivatives with finite differences first, and raise if they are wrong.")
    verbose: int = _option(0, _COUNT, _METHOD, "0 prints nothing, 1 a summary, 2 also a line for each iteration.")

    max_outer_iterations: int = _option(50, _COUNT, _OUTER, "Subproblems in one run of the outer loop.")
    first_inner_iterations: int = _option(10, _COUNT, _OUTER, "Active-set iterations for the first subproblem.")
    max_inner_iterations: int = _option(5000, _COUNT, _OUTER, "Iterations for any other subproblem.")
    max_inner_failures: int = _option(
        3, _POSITIVE_COUNT, _OUTER, "Stop after this many unsolved subproblems in a row at feasible points.")
    acceleration_iterations: int = _option(10, _POSITIVE_COUNT, _OUTER, "Newton steps in one acceleration.")
    first_penalty: float | None = _option(
        None, _POSITIVE, _OUTER, "ρ₁. Default: from the objective and the violation at the start; 1e10 if interior.")
    penalty_growth: float = _option(10.0, _GROWTH, _OUTER, "γ, the factor by which the penalty rises.")
    penalty_limit: float = _option(1e20, _POSITIVE, _OUTER, "ρ_big, the penalty at which the outer loop stops.")
    required_progress: float = _option(
        0.5, _FRACTION, _OUTER, "τ: the penalty rises unless the infeasibility falls to this share.")
    multiplier_min: float = _option(-1e16, _NEGATIVE, _OUTER, "λ_min, the least safe multiplier of an equality.")
    multiplier_max: float = _option(1e16, _POSITIVE, _OUTER, "λ_max, the greatest safe multiplier of an equality.")
    inequality_multiplier_max: float = _option(
        1e16, _POSITIVE, _OUTER, "μ_max, the greatest safe multiplier of an inequality.")
    first_tolerance: float | None = _option(
        None, _POSITIVE, _OUTER, "ε₁, for the first active-set subproblem. Default: √optimality_tolerance.")
    tolerance_reduction: float = _option(0.1, _FRACTION, _OUTER, "The ratio of ε from one subproblem to the next.")
    infeasibility_tolerance: float = _option(
        1e-12, _POSITIVE, _OUTER, "δ_low: a violation whose projected gradient is this small is stationary.")

    max_box_iterations: int = _option(50_000, _COUNT, _BOX, "k_max, for a problem with no constraints but bounds.")
    face_ratio: float = _option(0.1, _FRACTION, _BOX, "r: leave a face that holds less of the projected gradient.")
    sufficient_decrease: float = _option(1e-4, _FRACTION, _BOX, "γ, of the Armijo test.")
    interpolation_min: float = _option(0.1, _FRACTION, _BOX, "τ₁, the least share of a step that interpolation keeps.")
    interpolation_max: float = _option(0.9, _FRACTION, _BOX, "τ₂, the greatest such share.")
    extrapolation_slope: float = _option(0.5, _FRACTION, _BOX, "β: extrapolate while this share of the slope is left.")
    max_extrapolations: int = _option(20, _POSITIVE_COUNT, _BOX, "t_max, the doublings of one step.")
    step_limit: float = _option(1e4, _POSITIVE, _BOX, "η: a corrected Newton step is at most this times max(1, ‖x‖).")
    spectral_min: float = _option(1e-16, _POSITIVE, _BOX, "λ_min, the least spectral step.")
    spectral_max: float = _option(1e16, _POSITIVE, _BOX, "λ_max, the greatest spectral step.")
    shift_fraction: float = _option(1e-8, _POSITIVE, _BOX, "σ_small, the first shift over the Hessian's diagonal.")
    shift_min: float = _option(1e-8, _POSITIVE, _BOX, "σ_min, the least first shift of an inertia correction.")
    shift_max: float = _option(1e16, _POSITIVE, _BOX, "σ_max, the greatest such shift.")
    diagonal_min: float = _option(1e-8, _POSITIVE, _BOX, "The least size assumed for the Hessian's diagonal.")
    diagonal_max: float = _option(1e8, _POSITIVE, _BOX, "The greatest such size.")
    patience_near: int = _option(100, _POSITIVE_COUNT, _BOX, "Stop (a): iterations with a gradient below ε^(1/2).")
    patience_middle: int = _option(5000, _POSITIVE_COUNT, _BOX, "Stop (b): iterations below ε^(1/4).")
    patience_far: int = _option(10_000, _POSITIVE_COUNT, _BOX, "Stop (c): iterations below ε^(1/8).")
    max_stalled_iterations: int = _option(3, _POSITIVE_COUNT, _BOX, "Stop (f): iterations with no better value.")
    # fmt: on

    def __init__(self, **values: Any) -> None:
        # The defaults stay on the class, so that making the options costs little beside a small solve.
        for name, value in values.items():
            if name not in _FIELDS:
                raise TypeError(unknown_option(name))
            if value is not _FIELDS[name].default:
                object.__setattr__(self, name, _checked(name, value))

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in _FIELDS}
        changed = (f"{name}={value!r}" for name, value in values.items() if value != _FIELDS[name].default)
        return f"Options({', '.join(changed)})"


_FIELDS = {option.name: option for option in fields(Options)}


def _checked(name: str, value: Any) -> Any:
    rule = _FIELDS[name].metadata["rule"]
    if value is None and name == "time_limit":
        return math.inf
    if type(value) is rule.kind and rule.holds(value):
        return value
    value = value.item() if hasattr(value, "item") and getattr(value, "ndim", 1) == 0 else value
    if rule.kind is str:
        fits = isinstance(value, str)
    else:
        fits = isinstance(value, int | float | numbers.Real) and (rule.kind is float or value % 1 == 0)
    if not (fits and rule.holds(value)):
        raise ValueError(f"option {name} must be {rule.wording}, not {value!r}")
    return rule.kind(value)


def unknown_option(name: str) -> str:
    """The message for a name that is no option, with the nearest one that is."""
    from difflib import get_close_matches

    nearest = get_close_matches(name, _FIELDS, 1, 0.5) or [known for known in _FIELDS if name in known][:1]
    return f"unknown option {name!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else "")


def merged(options: Options | None, changes: dict[str, Any]) -> Options:
    """`options`, or the defaults, with `changes` applied."""
    if options is None:
        return Options(**changes)
    if not isinstance(options, Options):
        raise TypeError(f"options must be an algencan.Options, not {type(options).__name__}")
    return Options(**vars(options) | changes) if changes else options
