"""Symmetric factorisations with inertia, behind one interface."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from algencan.linalg.symmetric import LDL, Inertia, ldl

__all__ = ["LDL", "Inertia", "ldl"]


def __getattr__(name: str) -> object:
    """The public names need `scipy.sparse`, which the solver itself does without."""
    if name not in __all__:
        raise AttributeError(f"module 'algencan.linalg' has no attribute {name!r}")
    from algencan.linalg import symmetric

    return getattr(symmetric, name)
