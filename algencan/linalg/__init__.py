"""Symmetric factorisations with inertia, behind one interface."""

from algencan.linalg.symmetric import LDL, Inertia, ldl

__all__ = ["LDL", "Inertia", "ldl"]
