"""CUTEst problems: by name from the S2MPJ collection in the package `optiprofiler`, or from PyCUTEst."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from algencan.errors import EvaluationError
from algencan.interfaces.clients import limit_pair, require
from algencan.problem import Problem, Vector

__all__ = ["from_pycutest", "load", "names"]


def names() -> list[str]:
    """The problems that `load` knows."""
    return sorted(path.stem for path in (_collection() / "python_problems").glob("[!_]*.py"))


def load(name: str, *parameters: float) -> Problem:
    """Load a problem of S2MPJ. `parameters` are those of its SIF file, in order; the first is usually its size."""
    if name not in (known := names()):
        nearest = get_close_matches(name.upper(), known, 1)
        raise ValueError(f"S2MPJ has no problem {name!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else ""))
    functions = _S2mpj(name, parameters)
    source = functions.source
    limits = (source.clower, source.cupper) if functions.m else (None, None)
    labels = {}
    for key, attribute, size in ("variable_names", "xnames", source.n), ("constraint_names", "cnames", functions.m):
        if len(own := getattr(source, attribute, ())) == size:
            labels[key] = [str(label) for label in own]
    return _problem(functions, name, source.x0, (source.xlower, source.xupper), limits, **labels)


def from_pycutest(source: Any) -> Problem:
    """Wrap what `pycutest.import_problem` returns. CUTEst isn't safe for threads: solve one at a time."""
    limits = (source.cl, source.cu) if source.m else (None, None)
    return _problem(_PyCutest(source), source.name, source.x0, (source.bl, source.bu), limits)


def _collection() -> Path:
    # Found without importing optiprofiler, which loads pandas and matplotlib and makes every matrix dense.
    return Path(require("optiprofiler", "cutest")).parent / "problem_libs/s2mpj/src"


def _problem(functions: Any, name: str, x0: Any, bounds: Any, limits: Any, **labels: Any) -> Problem:
    lower, upper = limit_pair(np.ravel(bounds[0]), np.ravel(bounds[1]), np.size(x0), ("bl", "bu"))
    rows: dict[str, Any] = {}
    if functions.m:
        low, high = limit_pair(np.ravel(limits[0]), np.ravel(limits[1]), functions.m, ("cl", "cu"))
        rows = {"constraints": functions.constraints, "jacobian": functions.jacobian}
        rows |= {"constraint_lower": low, "constraint_upper": high}
    objective = {"objective": functions.objective, "gradient": functions.gradient} if functions.has_objective else {}
    arguments: dict[str, Any] = {"objective": None} | objective | rows | labels
    return Problem(x0=np.ravel(x0), hessian=functions.hessian, lower=lower, upper=upper, name=name, **arguments)


class _S2mpj:
    def __init__(self, name: str, parameters: tuple[float, ...]) -> None:
        self.name, self.parameters = name, parameters
        # A problem's file expects the library on sys.path. Running both in one namespace leaves that path alone.
        namespace: dict[str, Any] = {"__name__": "s2mpj"}
        for path in _collection() / "s2mpjlib.py", _collection() / "python_problems" / f"{name}.py":
            exec(compile(path.read_bytes().replace(b"from s2mpjlib import *", b""), path, "exec"), namespace)
        self.source = source = namespace[name](*parameters)
        self.m = len(getattr(source, "congrps", ()))
        self.has_objective = len(getattr(source, "objgrps", ())) > 0 or hasattr(source, "H")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.parameters)

    def call(self, method: str, x: Vector) -> Any:
        try:
            return getattr(self.source, method)(x)
        except ArithmeticError as error:  # Python's floats raise where NumPy's give infinities
            raise EvaluationError(str(error)) from error

    def objective(self, x: Vector) -> Any:
        return self.call("fx", x)

    def gradient(self, x: Vector) -> Vector:
        return np.ravel(self.call("fgx", x)[1])

    def constraints(self, x: Vector) -> Vector:
        return np.ravel(self.call("cx", x))

    def jacobian(self, x: Vector) -> coo_array:
        return coo_array(self.call("cJx", x)[1])

    def hessian(self, x: Vector, multipliers: Vector, weight: float) -> coo_array:
        terms = [(weight, self.call("fgHx", x)[2])] if self.has_objective and weight else []
        if multipliers.any():
            terms += zip(multipliers, self.call("cJHx", x)[2], strict=True)
        parts = [coo_array((len(x), len(x))), *(factor * coo_array(matrix) for factor, matrix in terms if factor)]
        values, rows, columns = map(np.concatenate, zip(*((p.data, p.row, p.col) for p in parts), strict=True))
        return coo_array((values, (rows, columns)), shape=parts[0].shape)


class _PyCutest:
    has_objective = True

    def __init__(self, source: Any) -> None:
        self.source, self.m = source, source.m
        self.objective, self.gradient, self.constraints = source.obj, source.grad, source.cons

    def jacobian(self, x: Vector) -> Any:
        return self.source.scons(x, gradient=True)[1]

    def hessian(self, x: Vector, multipliers: Vector, weight: float) -> Any:
        """CUTEst's Lagrangian gives the objective the weight 1."""
        if not self.m:
            return weight * self.source.sphess(x)
        if weight:
            return weight * self.source.sphess(x, multipliers / weight)
        return self.source.sphess(x, multipliers) - self.source.isphess(x)
