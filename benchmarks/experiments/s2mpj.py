"""Writes the CUTEst problems of the optiprofiler package as .nl files, by running their Python code on Pyomo's symbols.

A problem whose code branches on a variable, or calls a function that .nl files lack, is left out.
"""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from algencan.interfaces.clients import require

#: The variables of a large problem.
LARGE = range(500, 12_001)
#: The most variables, and the most constraints, of a small one.
SMALL = 499
NO_LIMIT = 1e19


def folder() -> Path:
    return Path(require("optiprofiler", "cutest")).parent / "problem_libs/s2mpj"


def catalogue(large: bool) -> dict[str, tuple[int, ...]]:
    """Each problem's name, with the parameters of its size: none, or those of the largest that counts as large."""
    found = {}
    with (folder() / "probinfo_python.csv").open() as file:
        for row in csv.DictReader(file):
            if row["xtype"] != "r" or not row["dim"].isdigit():
                continue
            sizes = {int(row["dim"]): ()}
            if not large:
                sizes = sizes if max(int(row["dim"]), int(row["mcon"])) <= SMALL else {}
            elif row["argins"].replace(" ", "").isdigit():
                sizes |= {int(n): (int(p),) for n, p in zip(row["dims"].split(), row["argins"].split(), strict=True)}
            if fitting := [size for size in sizes if not large or size in LARGE]:
                found[row["problem_name"]] = sizes[max(fitting)]
    return found


def write(name: str, parameters: tuple[int, ...], path: Path) -> None:
    # The problem's functions look `np` and `to_scalar` up here at each call, so these can change once it is built.
    namespace: dict[str, Any] = {"__name__": "s2mpj"}
    for file in folder() / "src/s2mpjlib.py", folder() / f"src/python_problems/{name}.py":
        code = file.read_bytes().replace(b"from s2mpjlib import *", b"").replace(b"    import numpy as np", b"    pass")
        exec(compile(code, file, "exec"), namespace)
    source = namespace[name](*parameters)
    start, lower, upper = (np.ravel(vector) for vector in (source.x0, source.xlower, source.xupper))
    point = np.clip(start + np.random.default_rng(0).uniform(0, 0.01, len(start)), lower, upper)
    expected = _values(source, point)

    namespace.update(np=_SymbolicNumpy(), to_scalar=lambda value: np.asarray(value, object).flat[0])
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)), bounds=lambda _, j: _limits(lower[j], upper[j]))
    objective, rows = _expressions(source, np.array([[variable] for variable in model.x.values()], object))
    _assign(model, point)
    if not np.allclose([pyo.value(each) for each in (objective, *rows)], expected, rtol=1e-8, atol=1e-10):
        raise ValueError("the translation differs from the original")
    _assign(model, start)
    model.f, model.c = pyo.Objective(expr=objective), pyo.ConstraintList()
    for index, row in enumerate(rows):
        low, high = _limits(source.clower[index].item(), source.cupper[index].item())
        model.c.add((low, row, high))
    model.write(str(path), "nl")


def _has_objective(source: Any) -> bool:
    return len(getattr(source, "objgrps", ())) > 0 or hasattr(source, "H")


def _values(source: Any, x: np.ndarray) -> list[float]:
    rows = np.ravel(source.cx(x)) if len(getattr(source, "congrps", ())) else []
    source.getglobs()
    return [source.fx(x) if _has_objective(source) else 0.0, *rows]


def _expressions(source: Any, x: np.ndarray) -> tuple[Any, list[Any]]:
    """Each group is a function of a linear form plus weighted elements. The objective adds up some of the groups."""
    linear = sparse.csr_array(source.A if hasattr(source, "A") else (0, len(x)))

    def entry(table: str, index: int, default: Any) -> Any:
        values = getattr(source, table, ())
        return values[index] if index < len(values) and values[index] is not None else default

    def group(index: int) -> Any:
        places = slice(*linear.indptr[index : index + 2]) if index < linear.shape[0] else slice(0)
        terms = [float(a) * x[int(j), 0] for a, j in zip(linear.data[places], linear.indices[places], strict=True)]
        elements = entry("grelt", index, ())
        for element, weight in zip(map(int, elements), entry("grelw", index, np.ones(len(elements))), strict=False):
            value = getattr(source, source.elftype[element])(
                source, 1, x[np.array(source.elvar[element], int)], element
            )
            terms.append(float(weight) * np.asarray(value, object).flat[0])
        inner = sum(terms) - np.asarray(entry("gconst", index, 0.0), float).item()
        if (kind := entry("grftype", index, "TRIVIAL")) != "TRIVIAL":
            inner = np.asarray(getattr(source, kind)(source, 1, inner, index), object).flat[0]
        scale = np.asarray(entry("gscale", index, 1.0), float).item()
        return inner / scale if abs(scale) > 1e-15 else inner

    square = sparse.coo_array(source.H if hasattr(source, "H") else (1, 1))
    objective = sum(0.5 * float(h) * x[i, 0] * x[j, 0] for h, i, j in zip(square.data, *square.coords, strict=True))
    objective += sum(group(int(index)) for index in getattr(source, "objgrps", ()))
    return objective, [group(int(index)) for index in getattr(source, "congrps", ())]


def _limits(lower: float, upper: float) -> tuple[float | None, float | None]:
    return float(lower) if lower > -NO_LIMIT else None, float(upper) if upper < NO_LIMIT else None


def _assign(model: Any, x: np.ndarray) -> None:
    for variable, value in zip(model.x.values(), x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


class _SymbolicNumpy:
    """NumPy, but with arrays that hold symbols, and with Pyomo's functions."""

    absolute = abs = staticmethod(abs)

    def zeros(self, shape: Any) -> np.ndarray:
        return np.zeros(shape, object)

    def __getattr__(self, name: str) -> Any:
        is_function = isinstance(getattr(np, name), np.ufunc)
        return getattr(pyo, name.replace("arc", "a"), getattr(np, name)) if is_function else getattr(np, name)
