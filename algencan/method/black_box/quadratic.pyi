from algencan.callbacks.conversion import Vector

def solve_quadratic(
    root: Vector, gradient: Vector, rows: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector] | None: ...
