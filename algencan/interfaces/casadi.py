"""A look-alike of `casadi.nlpsol`, which can't load a solver that is written in Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import limits
from algencan.interfaces.clients import index_pair, limit_pair, require
from algencan.interfaces.ipopt_options import solver_options, take_model_options
from algencan.interfaces.outcomes import ACCEPTABLE, outcome
from algencan.problem import Problem, Vector
from algencan.result import Result
from algencan.solver import Solver
from algencan.status import Status

require("casadi", "casadi")

import casadi

__all__ = ["Nlpsol", "nlpsol"]

INPUTS = "x0", "p", "lbx", "ubx", "lbg", "ubg", "lam_x0", "lam_g0"
PLUGINS = "ipopt", "algencan"
#: The options of `nlpsol` that go to each `Function` that is built here.
FUNCTION_OPTIONS = "jit", "compiler", "jit_options"
UNIFIED_STATUSES = {
    Status.SOLVED: "SOLVER_RET_SUCCESS",
    Status.INFEASIBLE: "SOLVER_RET_INFEASIBLE",
    Status.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Status.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Status.EVALUATION_ERROR: "SOLVER_RET_NAN",
}


def nlpsol(name: str, solver: str, nlp: Any, opts: Mapping[str, Any] | None = None) -> "Nlpsol":
    """As `casadi.nlpsol`. `solver` is "algencan", or "ipopt" so that an existing call needs no other change."""
    if solver not in PLUGINS:
        raise ValueError(f"solver must be 'algencan' or 'ipopt', not {solver!r}")
    return Nlpsol(name, nlp, opts or {})


class Nlpsol:
    """Call it with `x0`, `p`, `lbx`, `ubx`, `lbg`, `ubg` and `lam_g0`. It keeps its analysis between calls."""

    def __init__(self, name: str, nlp: Any, opts: Mapping[str, Any]) -> None:
        given = _flattened(opts)
        if np.any(given.pop("discrete", False)):
            raise ValueError("discrete variables are not supported")
        given.pop("print_time", None)  # it prints no times of its own
        self._must_succeed = given.pop("error_on_fail", False)
        is_exact, factor = take_model_options(given)
        oracle = _oracle(nlp).expand() if given.pop("expand", False) else _oracle(nlp)
        function_options = {key: given.pop(key) for key in FUNCTION_OPTIONS if key in given}
        self._functions = functions = _Functions(oracle, is_exact, function_options)
        problem = Problem(
            x0=np.zeros(oracle.nnz_in(0)),
            maximize=factor < 0,
            objective_scale=None if abs(factor) == 1 else abs(factor),
            name=name,
            **functions.arguments,
        )
        self._given, self._solver = given, Solver(problem, **solver_options(given, stacklevel=3))
        self._result: Result | None = None

    def __call__(self, *ordered: Any, **named: Any) -> Any:
        """Return `x`, `f`, `g`, `lam_x`, `lam_g` and `lam_p`: by name, or in order if the inputs came in order."""
        if (ordered and (named or len(ordered) != len(INPUTS))) or not named.keys() <= set(INPUTS):
            raise TypeError(f"give all of {', '.join(INPUTS)} in order, or some of them by name, not {list(named)}")
        inputs = {key: _vector(value) for key, value in (named or dict(zip(INPUTS, ordered, strict=False))).items()}
        problem, parameters = self._solver.problem, self._functions.parameters
        sign = -1 if problem.maximize else 1  # as with Ipopt, the multipliers are those of f, not of -f

        def numbers(key: str, size: int) -> Vector:
            return limits(inputs.get(key), size, 0.0, key)

        self._functions.errors.clear()
        parameters[:] = numbers("p", len(parameters))
        lower, upper = limit_pair(inputs.get("lbx"), inputs.get("ubx"), problem.n, ("lbx", "ubx"))
        row_lower, row_upper = limit_pair(inputs.get("lbg"), inputs.get("ubg"), problem.m, ("lbg", "ubg"))
        start: Any = numbers("x0", problem.n)
        if (multipliers := numbers("lam_g0", problem.m)).any() or numbers("lam_x0", problem.n).any():
            start = {"x": start, "multipliers": sign * multipliers}
        self._result = result = self._solver.solve(
            start, lower=lower, upper=upper, constraint_lower=row_lower, constraint_upper=row_upper
        )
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
        return tuple(matrices.values()) if ordered else matrices

    def stats(self) -> dict[str, Any]:
        """About the last call, under the names that CasADi's Ipopt uses. `result` is our own `Result`."""
        if (result := self._result) is None:
            raise RuntimeError("there are no statistics before the first call")
        ending = outcome(result, self._given)
        status = Status.SOLVED if ending == ACCEPTABLE else result.status
        return {
            "success": status == Status.SOLVED,
            "return_status": ending.ipopt_name,
            "unified_return_status": UNIFIED_STATUSES.get(status, "SOLVER_RET_UNKNOWN"),
            "iter_count": result.inner_iterations,
            "t_wall_total": result.time,
            "evaluation_error": "".join(self._functions.errors),
            "result": result,
        }


class _Functions:
    """The model's functions and derivatives, which all read the same array of parameters."""

    def __init__(self, oracle: Any, use_hessian: bool, options: dict[str, Any]) -> None:
        symbol: Any = casadi.SX.sym if oracle.is_a("SXFunction") else casadi.MX.sym
        x, p = (symbol(name, oracle.sparsity_in(index)) for index, name in enumerate("xp"))
        f, g = oracle.call([x, p], True, False)
        if f.numel() > 1:
            raise ValueError(f"f must be one number, not {f.dim()}")
        f, g = casadi.densify(casadi.sum1(casadi.vec(f))), casadi.densify(casadi.vec(g))
        y, weight = symbol("y", g.numel()), symbol("weight")
        lagrangian = weight * f + casadi.dot(y, g)
        self.parameters, self.parameter_layout = np.zeros(p.nnz()), p.sparsity()
        #: The last error that CasADi raised, if any.
        self.errors: list[str] = []

        def compiled(name: str, output: Any, *more: Any) -> _Buffered:
            return _Buffered(casadi.Function(name, [p, x, *more], [output], options), self.parameters, self.errors)

        def gradient(value: Any, variables: Any) -> Any:
            return casadi.project(casadi.gradient(value, variables), variables.sparsity())

        self.parameter_gradient = compiled("parameter_gradient", gradient(lagrangian, p), y, weight)
        self.arguments: dict[str, Any] = {"objective": compiled("f", f), "gradient": compiled("grad", gradient(f, x))}
        if m := g.numel():
            jacobian = casadi.jacobian(g, x)
            self.arguments |= {
                "constraints": compiled("g", g),
                "constraint_upper": np.full(m, np.inf),
                "jacobian": compiled("jacobian_values", jacobian),
                "jacobian_sparsity": index_pair(jacobian.sparsity().get_triplet()),
            }
        if use_hessian:
            hessian: Any = casadi.tril(casadi.hessian(lagrangian, x)[0])
            self.arguments["hessian"] = compiled("hessian_values", hessian, y, weight)
            self.arguments["hessian_sparsity"] = index_pair(hessian.sparsity().get_triplet())


class _Buffered:
    """Calls a `Function` on NumPy's memory, since converting to and from `DM` costs more than most evaluations."""

    def __init__(self, function: Any, parameters: Vector, errors: list[str]) -> None:
        self.function = function  # the buffer doesn't keep it alive
        self.errors = errors
        self.buffer, self.run = function.buffer()
        self.inputs = [np.zeros(function.nnz_in(index)) for index in range(1, function.n_in())]
        self.output = np.zeros(function.nnz_out(0))
        for index, array in enumerate([parameters, *self.inputs]):
            self.buffer.set_arg(index, array.data)
        self.buffer.set_res(0, self.output.data)

    def __call__(self, *arguments: Any) -> Vector:
        for array, argument in zip(self.inputs, arguments, strict=True):
            array[:] = argument
        try:
            self.run()
            if not self.buffer.ret():
                return self.output.copy()
        except RuntimeError as error:  # as with Ipopt, an integrator or a callback that fails only shortens the step
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            self.errors[:] = [str(error)]
        return np.full_like(self.output, np.nan)


def _oracle(nlp: Any) -> casadi.Function:
    if isinstance(nlp, casadi.Function):
        if (nlp.n_in(), nlp.n_out()) != (2, 2):
            raise ValueError("an nlp that is a Function must map (x, p) to (f, g)")
        return nlp
    if not isinstance(nlp, Mapping) or "x" not in nlp or not nlp.keys() <= set("xpfg"):
        raise ValueError("nlp must be a dictionary with the key x, and any of p, f and g")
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


def _vector(value: Any) -> Vector | None:
    """CasADi orders a matrix by columns, and takes an empty one as not given."""
    if isinstance(value, list | tuple) and any(isinstance(item, casadi.DM) for item in value):
        value = casadi.vertcat(*value)
    vector = np.ravel(value.full() if isinstance(value, casadi.DM) else value, order="F")
    return vector if vector.size else None
