"""A CasADi model's functions and derivatives, as the callbacks of a `Problem`."""

from typing import Any

import numpy as np

from algencan.interfaces.clients import index_pair, require
from algencan.problem import Vector

require("casadi", "casadi")

import casadi


class Functions:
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
