"""Shows a solve to SciPy's users: the fields that they expect of a result, and of the state that a callback gets."""

import inspect
import math
import time
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from algencan.callbacks.conversion import Vector, require_callable
from algencan.callbacks.evaluator import Evaluator
from algencan.core.model import Model
from algencan.problem import Problem
from algencan.result import Result

#: The fields of a callback's state that may cost calls of the user's functions, and so are found only when read.
ON_DEMAND = "constr", "grad", "jac", "lagrangian_grad", "v"


class Reporter:
    """Adds trust-constr's fields, in which each constraint has an entry, and the bounds come last."""

    def __init__(self, problem: Problem, evaluators: list[Evaluator], has_bounds: bool, is_traced: bool) -> None:
        self.problem, self.has_bounds, self.is_traced = problem, has_bounds, is_traced
        self.objective, *self.constraints = evaluators
        self.rows = [slice(*ends) for ends in pairwise([0, *accumulate(each.size for each in self.constraints)])]

    def complete(self, result: Result) -> None:
        result.update(
            self.counts(with_objective=not self.is_traced),  # the solver has counted the tape's evaluations
            grad=result.jac,
            v=self._split(result.multipliers, result.bound_multipliers),
            constr=self._split(result.constraints, result.x.copy()),
            constr_violation=result.violation,
            maxcv=result.violation,
        )

    def counts(self, with_objective: bool = True) -> dict[str, Any]:
        counts: dict[str, Any] = {}
        for name, calls in ("nfev", "value_calls"), ("njev", "derivative_calls"), ("nhev", "hessian_calls"):
            counts[f"constr_{name}"] = [getattr(evaluator, calls) for evaluator in self.constraints]
            if with_objective:
                counts[name] = getattr(self.objective, calls)
        return counts

    def on_demand(self, name: str, x: Vector, multipliers: Vector) -> Any:
        if name == "constr":
            return self._split(self._model.values_at(x)[1], x.copy())
        if name == "v" and not self.has_bounds:
            return self._split(multipliers, None)
        gradient, jacobian = self._model.derivatives_at(x)
        if name == "jac":
            from scipy.sparse import eye_array

            return self._split(jacobian, eye_array(len(x), format="csr"))
        residual = gradient + jacobian.T @ multipliers
        held = np.where(x == np.where(residual > 0, self.problem.lower, self.problem.upper), -residual, 0.0)
        return {"grad": gradient, "lagrangian_grad": residual + held, "v": self._split(multipliers, held)}[name]

    @cached_property
    def _model(self) -> Model:
        return self.problem._new_model()

    def _split(self, by_rows: Any, for_bounds: Any) -> list[Any]:
        return [by_rows[own] for own in self.rows] + [for_bounds] * self.has_bounds


class _State(OptimizeResult):
    def __init__(self, fields: dict[str, Any], reporter: Reporter) -> None:
        super().__init__(fields)
        self.__dict__["_reporter"] = reporter

    def __missing__(self, name: str) -> Any:
        if name not in ON_DEMAND:
            raise KeyError(name)
        self[name] = self._reporter.on_demand(name, self["x"], self["multipliers"])
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in ON_DEMAND or super().__contains__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def __reduce__(self) -> tuple[Any, ...]:
        return OptimizeResult, ({name: self[name] for name in {*self, *ON_DEMAND}},)


class Watcher:
    """Calls the user's callback in the form that its signature asks for, and enforces `maxfun`."""

    def __init__(self, callback: Callable[..., Any] | None, method: Any, reporter: Reporter, max_calls: float) -> None:
        self.callback, self.reporter, self.max_calls = callback, reporter, max_calls
        self.is_needed, self.is_out_of_calls = callback is not None or max_calls < math.inf, False
        self.form = "x" if callback is None else _form(callback, method)
        self.started = time.perf_counter()

    def __call__(self, fields: OptimizeResult) -> None:
        if self.callback is not None:
            self._show(self.callback, fields)
        if self.reporter.objective.value_calls >= self.max_calls:
            self.is_out_of_calls = True
            raise StopIteration

    def _show(self, callback: Callable[..., Any], fields: OptimizeResult) -> None:
        if self.form == "x":
            callback(fields.x.copy())
        elif self.form == "result":
            callback(intermediate_result=self._state(fields))
        else:
            form, self.form = self.form, "state"
            try:
                must_stop = callback(fields.x.copy(), self._state(fields))
            except TypeError as error:
                if form != "any" or "argument" not in str(error):
                    raise
                self.form = "x"  # *args was a wrapper's, around a function of x alone
                return self._show(callback, fields)
            if must_stop is not None and np.ndim(must_stop) == 0 and must_stop:
                raise StopIteration

    def _state(self, fields: OptimizeResult) -> _State:
        state = _State(fields, self.reporter)
        state.update(
            self.reporter.counts(),
            niter=fields.inner_iterations,
            constr_violation=fields.violation,
            constr_penalty=fields.penalty,
            barrier_parameter=fields.barrier,
            barrier_tolerance=fields.barrier,
            execution_time=time.perf_counter() - self.started,
            method="algencan",
            status=None,
            tr_radius=math.inf,
            cg_niter=0,
            cg_stop_cond=0,
        )
        if self.form != "result":  # as in trust-constr, where it counts the callback's calls
            state.nit = fields.inner_iterations
        return state


def _form(callback: Callable[..., Any], method: Any) -> str:
    """What a callback takes: "result", "x", "state" for trust-constr's (x, state), or "any" for *args."""
    require_callable(callback, "callback")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # some built-in functions have no signature
        return "x"
    if set(parameters) == {"intermediate_result"}:
        return "result"
    positional = [each for each in parameters.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    if len(positional) < 2:
        return "any" if any(each.kind == each.VAR_POSITIONAL for each in parameters.values()) else "x"
    # Any other default is a value that the callback has captured, as in `lambda x, path=path: path.append(x)`.
    second = positional[1]
    is_open = second.default is second.empty or second.default is None
    return "state" if is_open or str(method).lower() == "trust-constr" else "x"
