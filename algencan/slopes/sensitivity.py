"""`sensitivity`: how a solution moves with the parameters of its problem."""

import numbers
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algencan.callbacks.conversion import Indices, Vector, real_vector
from algencan.problem import Problem
from algencan.result import Result
from algencan.slopes.conditions import Conditions, SensitivityError
from algencan.slopes.expansion import Expansion, expansion
from algencan.status import Status

#: The functions at a result's point must repeat its values to this share, or it is of another problem.
SAME_VALUES = 1e-6

Names = Iterable[str | int] | str | int


class Sensitivity:
    """The slopes of a solution by k parameters. `sensitivity` makes one; all of them share one factorisation."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions, self._system, local = conditions, conditions.system, conditions.local
        self._n, self._m, self._chosen = local.problem.n, local.m, local.chosen
        self._lengths = local.lengths[: self._n]
        self._force_units, self._units = conditions.height / conditions.units, conditions.units[local.chosen]

    @cached_property
    def x(self) -> Vector:
        """The slopes of x, of shape (n, k)."""
        return self._all[0]

    @cached_property
    def multipliers(self) -> Vector:
        """The slopes of the constraints' multipliers, of shape (m, k). It warns where they aren't unique."""
        if (dependence := self._system.dependence) is not None:
            names = self._conditions.names(np.abs(dependence) > 1e-6)
            message = f"{names} depend on other active limits, so their multipliers' slopes are one choice of many"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return self._all[1]

    @cached_property
    def fun(self) -> Vector:
        """The slopes of the optimal value, of shape (k,)."""
        sign = 1.0 if self._conditions.local.problem.maximize else -1.0
        return sign * (self._conditions.refined * self._force_units)[self._chosen] + 0.0

    def forward(self, dp: ArrayLike) -> Vector:
        """`x @ dp`, by one solve."""
        return self._forward(_finite(dp, len(self._chosen), "dp"))[0]

    def adjoint(self, weights: ArrayLike) -> Vector:
        """`weights @ x`, by one solve. It turns a gradient by x into one by the parameters."""
        weights = _finite(weights, self._n, "weights")
        push = np.zeros(len(self._conditions.terms))
        push[: self._n] = weights * self._lengths
        return self._system.solve(push, np.zeros(self._m + len(push)))[1][self._chosen] / self._units

    @cached_property
    def _all(self) -> tuple[Vector, Vector]:
        k = len(self._chosen)
        x, multipliers = np.empty((self._n, k)), np.empty((self._m, k))
        for index in range(k):
            x[:, index], multipliers[:, index] = self._forward(np.eye(1, k, index)[0])
        return x, multipliers

    def _forward(self, dp: Vector) -> tuple[Vector, Vector]:
        shifts = np.bincount(self._chosen, dp / self._units, len(self._force_units)).astype(float)
        step, forces = self._system.solve(np.zeros(len(shifts) - self._m), shifts)
        return step[: self._n] * self._lengths, (forces * self._force_units)[: self._m]

    def __repr__(self) -> str:
        return f"<Sensitivity of {self._n} variables and {self._m} multipliers to {len(self._chosen)} parameters>"


def sensitivity(
    problem: Problem, result: Result, *, variables: Names | None = None, constraints: Names | None = None
) -> Sensitivity:
    """Return the slopes of a solution by the problem's parameters, at `result.parameters`.

    Or take them by the values of fixed `variables` and then by the limits of `constraints`, which are given by name or
    by index. Both limits of a constraint move together.

    Raises `SensitivityError`, which names the cause, where the slopes don't exist.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}")
    if not isinstance(result, dict) or not {"x", "multipliers", "status"} <= result.keys():
        raise TypeError(f"result must be what a solve returned, not {type(result).__name__}")
    if result["status"] != Status.SOLVED:
        raise SensitivityError(f"the result is no success, so it has no slopes. {result.get('message', '')}")
    if result.get("kinks"):
        raise SensitivityError("the solution is on a kink. Write the kink with a variable and constraints of its own")
    x = real_vector(result["x"], problem.n, "result.x")
    multipliers = real_vector(result["multipliers"], problem.m, "result.multipliers")
    problem = _as_solved(problem, result)
    with np.errstate(all="ignore"):
        local = expansion(problem, x, multipliers, _chosen(problem, variables, constraints))
        _require_same(local, result)
        return Sensitivity(Conditions(local))


def _as_solved(problem: Problem, result: Result) -> Problem:
    """With the limits and the parameters that held for that solve."""
    solved = getattr(result, "_problem", None) or problem
    limits = {name: getattr(solved, name) for name in ("lower", "upper", "constraint_lower", "constraint_upper")}
    return problem.replace(parameters=result.get("parameters"), **limits)


def _chosen(problem: Problem, variables: Names | None, constraints: Names | None) -> Indices:
    """The limits that the parameters move: rows, then variables, then the problem's own parameters."""
    if variables is None and constraints is None:
        if problem.parameters is None:
            raise ValueError("this problem has no parameters: name fixed variables= or constraints= to take slopes by")
        return problem.m + problem.n + np.arange(len(problem.parameters))
    columns = _indices(variables, problem.variable_names, problem.n, "variable")
    for column in columns[problem.lower[columns] < problem.upper[columns]][:1]:
        raise ValueError(f"{problem._variable_name(column)} is not fixed: a parameter's two bounds must be equal")
    return np.append(problem.m + columns, _indices(constraints, problem.constraint_names, problem.m, "constraint"))


def _indices(given: Any, names: Sequence[str] | None, size: int, kind: str) -> Indices:
    items = [] if given is None else [given] if isinstance(given, str | numbers.Integral) else list(given)
    known = {name: index for index, name in enumerate(names or ())} if any(isinstance(i, str) for i in items) else {}
    for item in items:
        if isinstance(item, str) and item not in known:
            hint = "" if names else ": it has no names (a .nl file's are in its .col and .row), so give indices"
            raise ValueError(f"the problem has no {kind} named {item!r}{hint}")
        if not isinstance(item, str) and (isinstance(item, bool) or not isinstance(item, numbers.Integral)):
            raise TypeError(f"{kind}s must be names or indices, not {item!r}")
        if not isinstance(item, str) and not -size <= int(item) < size:
            raise ValueError(f"the problem has {size} {kind}s, and none with the index {item}")
    return np.array([known[item] if isinstance(item, str) else item % size for item in items], np.int64)


def _require_same(local: Expansion, result: Result) -> None:
    sign, m = -1 if local.problem.maximize else 1, local.m
    found = np.concatenate([[sign * local.objective], local.constraints, local.point.x[: local.problem.n]])
    stated = np.concatenate([[result["fun"]], result["constraints"], result["x"]])
    excess = np.abs(local.constraints - np.clip(local.constraints, local.lower[:m], local.upper[:m]))
    is_feasible = (excess <= result["violation"] + SAME_VALUES * (1 + np.abs(local.constraints))).all()
    if not (is_feasible and np.allclose(found, stated, rtol=SAME_VALUES, atol=SAME_VALUES)):
        raise SensitivityError("the result is not of this problem: its point has other values here, or breaks a limit")


def _finite(values: ArrayLike, size: int, label: str) -> Vector:
    vector = real_vector(values, size, label)
    if not np.isfinite(vector).all():
        raise ValueError(f"{label} must be finite")
    return vector
