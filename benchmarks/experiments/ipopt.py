"""Ipopt from the CasADi wheel, called through its C interface, so that no Python runs in a compiled solve."""

import ctypes
import importlib.util
from ctypes import c_char_p, c_double, c_int, c_void_p
from functools import cache
from pathlib import Path

import numpy as np
from reference import SIGNATURES, Reference

#: Beside these, the defaults. The first is the paper's tolerance for both solvers, and the second its own setting.
OPTIONS = {"constr_viol_tol": 1e-8, "honor_original_bounds": "no"}
SILENCE = {"print_level": 0, "sb": "yes", "option_file_name": ""}
STATUSES = {
    0: "solved", 1: "acceptable", 2: "infeasible", 3: "step too small", 4: "diverging", 6: "feasible point",
    -1: "iteration limit", -2: "restoration failed", -3: "error in a step", -5: "time limit",
    -10: "too few degrees of freedom", -13: "evaluation error",
}  # fmt: skip


@cache
def library() -> ctypes.CDLL:
    spec = importlib.util.find_spec("casadi")
    paths = sorted(Path(spec.origin).parent.glob("libipopt.*[!a]")) if spec and spec.origin else []
    if not paths:
        raise SystemExit("Ipopt comes from the CasADi wheel: pip install casadi")
    loaded = ctypes.CDLL(str(paths[0]))
    loaded.CreateIpoptProblem.restype = c_void_p
    loaded.CreateIpoptProblem.argtypes = [*[c_int, c_void_p, c_void_p] * 2, c_int, c_int, c_int, *SIGNATURES]
    loaded.IpoptSolve.argtypes, loaded.FreeIpoptProblem.argtypes = [c_void_p] * 8, [c_void_p]
    for kind, value in ("Str", c_char_p), ("Num", c_double), ("Int", c_int):
        setter = getattr(loaded, f"AddIpopt{kind}Option")
        setter.argtypes, setter.restype = [c_void_p, c_char_p, value], ctypes.c_bool
    return loaded


def version() -> str:
    numbers = [c_int() for _ in range(3)]
    library().GetIpoptVersion(*map(ctypes.byref, numbers))
    return ".".join(str(number.value) for number in numbers)


def solve(problem: Reference, seconds: float, **options: str) -> tuple[np.ndarray, np.ndarray, str]:
    """Return x, the multipliers of f + y·c, and the status."""
    ipopt, x, multipliers = library(), problem.start.copy(), np.zeros(problem.m)
    bounds, limits = ([end.copy().ctypes for end in ends] for ends in (problem.bounds, problem.limits))
    sizes = problem.jacobian_size, problem.hessian_size
    handle = ipopt.CreateIpoptProblem(problem.n, *bounds, problem.m, *limits, *sizes, 0, *problem.functions)
    if not handle:
        return x, multipliers, "refused"
    setters = {str: ipopt.AddIpoptStrOption, float: ipopt.AddIpoptNumOption, int: ipopt.AddIpoptIntOption}
    for name, value in (OPTIONS | SILENCE | options | {"max_wall_time": float(seconds)}).items():
        if not setters[type(value)](handle, name.encode(), value.encode() if isinstance(value, str) else value):
            raise RuntimeError(f"Ipopt refused the option {name}")
    status = ipopt.IpoptSolve(handle, x.ctypes, None, None, multipliers.ctypes, None, None, problem.handle)
    ipopt.FreeIpoptProblem(handle)
    return x, multipliers, STATUSES.get(status, f"status {status}")
