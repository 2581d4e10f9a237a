"""Complementarity: pairs of variables of which one must be on its bound."""
