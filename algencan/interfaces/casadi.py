"""Look-alikes of `casadi.nlpsol` and `casadi.Opti`, since CasADi can't load a solver that is written in Python."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import limits
from algencan.interfaces.casadi_functions import Functions
from algencan.interfaces.clients import limit_pair, require
from algencan.interfaces.ipopt_habits import solve_problem
from algencan.interfaces.ipopt_options import Settings
from algencan.interfaces.outcomes import ACCEPTABLE, outcome
from algencan.problem import Problem, Vector
from algencan.result import Result
from algencan.solver import Solver
from algencan.status import Status

require("casadi", "casadi")

import casadi

__all__ = ["Nlpsol", "Opti", "nlpsol"]

INPUTS = "x0", "p", "lbx", "ubx", "lbg", "ubg", "lam_x0", "lam_g0"
PLUGINS = "ipopt", "algencan"
#: The options of `nlpsol` that go to each `Function` that is built here.
FUNCTION_OPTIONS = "jit", "compiler", "jit_options"
#: Those that only ask for output, or for work that is always done here.
IDLE_OPTIONS = "print_time", "record_time", "calc_lam_p", "calc_lam_x", "bound_consistency", "detect_simple_bounds"
#: The columns of `stats()["iterations"]`, and ours that stand for them.
HISTORY = {
    "obj": "objective", "inf_pr": "violation", "inf_du": "optimality", "mu": "barrier",
    "regularization_size": "shift", "alpha_pr": "length", "alpha_du": "length",
}  # fmt: skip
UNIFIED_STATUSES = {
    Status.SOLVED: "SOLVER_RET_SUCCESS",
    Status.INFEASIBLE: "SOLVER_RET_INFEASIBLE",
    Status.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Status.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Status.EVALUATION_ERROR: "SOLVER_RET_NAN",
}


def nlpsol(name: str, solver: str, nlp: Any, opts: Mapping[str, Any] | None = None) -> "Nlpsol":
    """As `casadi.nlpsol`. `solver` is "algencan", or "ipopt" so that an existing call needs no other change."""
    _require_plugin(solver)
    return Nlpsol(name, nlp, opts or {})


class Nlpsol:
    """Call it with `x0`, `p`, `lbx`, `ubx`, `lbg`, `ubg` and `lam_g0`. It keeps its analysis between calls."""

    def __init__(self, name: str, nlp: Any, opts: Mapping[str, Any]) -> None:
        given = _flattened(opts)
        if np.any(given.pop("discrete", False)):
            raise ValueError("discrete variables are not supported")
        given = {key: value for key, value in given.items() if key not in IDLE_OPTIONS}
        self._must_succeed = given.pop("error_on_fail", False)
        oracle = _oracle(nlp).expand() if given.pop("expand", False) else _oracle(nlp)
        function_options = {key: given.pop(key) for key in FUNCTION_OPTIONS if key in given}
        self._settings = settings = Settings(given)
        settings.warn(stacklevel=3)
        self._functions = functions = Functions(oracle, settings.uses_hessian, function_options)
        start = np.zeros(oracle.nnz_in(0))
        self._problem = Problem(x0=start, maximize=settings.objective_factor < 0, name=name, **functions.arguments)
        self._solver = Solver(self._problem)
        self._result: Result | None = None

    def __call__(self, *ordered: Any, **named: Any) -> Any:
        """Return `x`, `f`, `g`, `lam_x`, `lam_g` and `lam_p`: by name, or in order if the inputs came in order."""
        if ordered and named:
            raise TypeError("give the inputs in order or by name, not both")
        return tuple(self.call(ordered)) if ordered else self.call(named)

    def call(self, inputs: Any) -> Any:
        """As `Function.call`: a dictionary gives a dictionary, and a list of all inputs gives a list."""
        if isinstance(inputs, Mapping):
            if not inputs.keys() <= set(INPUTS):
                raise TypeError(f"the inputs are {', '.join(INPUTS)}, not {', '.join(inputs.keys() - set(INPUTS))}")
            return self._answer(inputs)
        if len(inputs) != len(INPUTS):
            raise TypeError(f"give all of {', '.join(INPUTS)} in order, or some of them by name")
        return list(self._answer(dict(zip(INPUTS, inputs, strict=True))).values())

    def _answer(self, given: Mapping[str, Any], callback: Callable[[Any], None] | None = None) -> dict[str, Any]:
        inputs = {key: _vector(value) for key, value in given.items()}
        problem, parameters = copy.copy(self._problem), self._functions.parameters
        sign = -1 if problem.maximize else 1  # as with Ipopt, the multipliers are those of f, not of -f

        def numbers(key: str, size: int) -> Vector:
            return limits(inputs.get(key), size, 0.0, key)

        self._functions.errors.clear()
        parameters[:] = numbers("p", len(parameters))
        problem.lower, problem.upper = limit_pair(inputs.get("lbx"), inputs.get("ubx"), problem.n, ("lbx", "ubx"))
        row_limits = limit_pair(inputs.get("lbg"), inputs.get("ubg"), problem.m, ("lbg", "ubg"))
        problem.constraint_lower, problem.constraint_upper = row_limits
        start: Any = numbers("x0", problem.n)
        if (multipliers := numbers("lam_g0", problem.m)).any() or numbers("lam_x0", problem.n).any():
            start = {"x": start, "multipliers": sign * multipliers}
        self._result = result = solve_problem(self._solve, problem, self._settings, start, callback)
        if self._must_succeed and not self.stats()["success"]:
            raise RuntimeError(f"nlpsol {problem.name} failed, and error_on_fail is set. {result.message}")
        outputs = {
            "x": result.x,
            "f": result.fun,
            "g": result.constraints,
            "lam_x": sign * result.bound_multipliers,
            "lam_g": sign * result.multipliers,
        }
        matrices = {key: casadi.DM(np.reshape(value, (-1, 1))) for key, value in outputs.items()}
        slopes = self._functions.parameter_gradient(result.x, sign * result.multipliers, 1.0)
        matrices["lam_p"] = casadi.DM(self._functions.parameter_layout, -slopes)
        return matrices

    def _solve(self, problem: Problem, start: Any, **arguments: Any) -> Result:
        self._solver.problem = problem  # it differs from the last in its limits alone, so the analysis serves
        return self._solver.solve(start, **arguments)

    def stats(self) -> dict[str, Any]:
        """About the last call, under the names that CasADi's Ipopt uses. `result` is our own `Result`."""
        if (result := self._result) is None:
            raise RuntimeError("there are no statistics before the first call")
        ending = outcome(result, self._settings)
        status = Status.SOLVED if ending.ipopt_code == ACCEPTABLE.ipopt_code else result.status
        return {
            "success": status == Status.SOLVED,
            "return_status": ending.ipopt_name,
            "unified_return_status": UNIFIED_STATUSES.get(status, "SOLVER_RET_UNKNOWN"),
            "iter_count": result.inner_iterations,
            "t_wall_total": result.time,
            "iterations": {theirs: result.history[ours].tolist() for theirs, ours in HISTORY.items()},
            "evaluation_error": "".join(self._functions.errors),
            "result": result,
        }


class Opti(casadi.Opti):
    """A `casadi.Opti` that solves with algencan, whether `solver` names "algencan" or "ipopt" or is never called."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._options: dict[str, Any] = {}
        self._nlpsol: Nlpsol | None = None
        self._listener: Callable[[int], Any] | None = None
        if arguments and isinstance(arguments[0], Opti):
            self._options, self._listener = arguments[0]._options, arguments[0]._listener

    def copy(self) -> "Opti":
        twin = Opti(super().copy())
        twin._options, twin._listener = self._options, self._listener
        return twin

    def solver(self, solver: str, plugin_options: Any = None, solver_options: Any = None) -> None:
        _require_plugin(solver)
        self._options, self._nlpsol = _flattened(plugin_options or {}) | dict(solver_options or {}), None

    def callback(self, function: Callable[[int], Any] | None = None) -> None:
        """`function` gets the number of each iteration, and `debug.value` then gives that iteration's values."""
        self._listener = function

    def solve(self) -> Any:
        return self._solution("SOLVER_RET_SUCCESS")

    def solve_limited(self) -> Any:
        """As `solve`, but the end of the iterations or of the time is no error."""
        return self._solution("SOLVER_RET_SUCCESS", "SOLVER_RET_LIMITED")

    def stats(self) -> dict[str, Any]:
        if self._nlpsol is None:
            raise RuntimeError("there are no statistics before the first solve")
        return self._nlpsol.stats()

    def return_status(self) -> str:
        return self.stats()["return_status"] if self._nlpsol and self._nlpsol._result else "unknown"

    def to_function(self, *_: Any) -> Any:
        raise NotImplementedError("algencan is not a casadi.Function, so it can't be part of one: call solve() instead")

    @property
    def debug(self) -> Any:
        """CasADi's own, whose statistics would be those of a solver that it does not have."""
        copied: Any = super().debug
        copied.stats, copied.return_status = self.stats, self.return_status
        return copied

    def _solution(self, *accepted: str) -> "_Solution":
        shared = casadi.OptiAdvanced(self)  # not a copy, as `advanced` is
        if shared.problem_dirty():
            shared.bake()
            self._nlpsol = None
        solver = self._nlpsol = self._nlpsol or self._new_nlpsol(shared)
        listener = self._listener
        # CasADi's solvers see x, f and g divided by the user's scales, and `res` multiplies them back.
        scale, offset = shared.x_linear_scale, shared.x_linear_scale_offset
        dual_scale = shared.g_linear_scale / shared.f_linear_scale

        def show(x: Any, multipliers: Any) -> None:
            shared.res({"x": (casadi.DM(x) - offset) / scale, "lam_g": casadi.DM(multipliers) * dual_scale})

        def listen(state: Any) -> None:
            show(state.x, np.sign(solver._settings.objective_factor) * state.multipliers)
            if listener:
                listener(state.inner_iterations)

        initial = self.initial()
        inputs = {"x0": self.value(self.x, initial), "lam_g0": self.value(self.lam_g, initial)}
        inputs |= {key: self.value(getattr(self, key)) for key in ("p", "lbg", "ubg")}
        answer = solver._answer(inputs, listen if listener else None)
        show(answer["x"], answer["lam_g"])
        if (stats := self.stats())["unified_return_status"] not in accepted:
            raise RuntimeError(
                f"Solver failed, and return_status is '{stats['return_status']}'. {stats['result'].message} "
                "You may use opti.debug.value to investigate the latest values of variables."
            )
        return _Solution(super().debug, stats)

    def _new_nlpsol(self, shared: Any) -> Nlpsol:
        discrete = [shared.get_meta(part).domain != casadi.OPTI_DOMAIN_REAL for part in casadi.symvar(shared.x)]
        solver = Nlpsol("opti", {key: getattr(shared, key) for key in "xpfg"}, {"discrete": discrete} | self._options)
        scales = {"variable_scales": shared.x_linear_scale, "constraint_scales": shared.g_linear_scale}
        for name, scale in scales.items():
            if ((sizes := np.abs(scale.full().ravel())) != 1).any():
                setattr(solver._problem, name, 1 / sizes)
        return solver


class _Solution:
    """Stands for `casadi.OptiSol`, which Python can't make. It keeps its values when the `Opti` changes."""

    def __init__(self, solved: Any, stats: dict[str, Any]) -> None:
        self.opti, self.stats = solved, stats.copy
        self.value = solved.value
        self.value_variables, self.value_parameters = solved.value_variables, solved.value_parameters


def _require_plugin(solver: str) -> None:
    if solver not in PLUGINS:
        raise ValueError(f"solver must be 'algencan' or 'ipopt', not {solver!r}")


def _oracle(nlp: Any) -> casadi.Function:
    if isinstance(nlp, casadi.Function):
        if (nlp.n_in(), nlp.n_out()) != (2, 2):
            raise ValueError("an nlp that is a Function must map (x, p) to (f, g)")
        return nlp
    if not isinstance(nlp, Mapping) or "x" not in nlp or not nlp.keys() <= set("xpfg"):
        raise ValueError("nlp must be a dictionary with the key x, and any of p, f and g")
    nlp = {key: _unstructured(value) for key, value in nlp.items()}
    kind = type(nlp["x"])
    x, p, f, g = (kind(nlp.get(key, casadi.DM())) for key in "xpfg")
    if not (x.is_dense() and x.is_vector()):
        raise ValueError(f"x must be a dense vector, not {x.dim(True)}")
    return casadi.Function("nlp", [x, p], [f, g])


def _flattened(opts: Mapping[str, Any]) -> dict[str, Any]:
    """A plugin's options come as `{"ipopt": {"tol": 1e-6}}` or as `{"ipopt.tol": 1e-6}`."""
    given: dict[str, Any] = {}
    for key, value in opts.items():
        plugin, _, name = key.partition(".")
        given |= {key: value} if plugin not in PLUGINS else {name: value} if name else dict(value)
    return given


def _unstructured(value: Any) -> Any:
    """The structures of `casadi.tools` stand for their vector."""
    return value.cat if hasattr(value, "struct") else value


def _vector(value: Any) -> Vector | None:
    """CasADi orders a matrix by columns, and takes an empty one as not given."""
    value = _unstructured(value)
    if isinstance(value, list | tuple) and any(isinstance(item, casadi.DM) for item in value):
        value = casadi.vertcat(*value)
    vector = np.ravel(value.full() if isinstance(value, casadi.DM) else value, order="F")
    return vector if vector.size else None
