"""The slopes of a solution, from its KKT conditions on the active set (Fiacco 1976)."""
