"""What the adapters of outside packages have in common."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from algencan.callbacks.conversion import limits
from algencan.problem import Vector

#: Ipopt takes a limit of this size as no limit.
IPOPT_INFINITY = 1e19


def require(package: str, extra: str) -> str:
    """Return the path of a package's first file without importing it, or say how to install it."""
    if (spec := find_spec(package)) is None or spec.origin is None:
        advice = f"install algencan with its extra [{extra}], or run: pip install {package}"
        raise ModuleNotFoundError(f"this needs the package {package}: {advice}", name=package)
    return spec.origin


def limit_pair(lower: Any, upper: Any, size: int, labels: tuple[str, str]) -> tuple[Vector, Vector]:
    """Lower and upper limits, with infinities in place of Ipopt's huge numbers."""
    low, high = limits(lower, size, -np.inf, labels[0]), limits(upper, size, np.inf, labels[1])
    return np.where(low <= -IPOPT_INFINITY, -np.inf, low), np.where(high >= IPOPT_INFINITY, np.inf, high)


def index_pair(structure: Any) -> tuple[Any, Any]:
    """The rows and columns of a sparse matrix's entries. Clients also give whole numbers as floats."""
    rows, columns = (np.ravel(indices).astype(np.int64) for indices in structure)
    return rows, columns
