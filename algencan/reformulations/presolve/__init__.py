"""Removes the variables and rows of a compiled model that simple rules settle (Andersen and Andersen 1995)."""
