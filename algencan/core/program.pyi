from algencan.core.model import Model
from algencan.linalg.watch import Watch

class Program:
    model: Model
    watch: Watch
    n: int
    m: int
    jacobian_size: int
    hessian_size: int
    fixed_count: int
    bound_count: int
    inequality_count: int
    value_count: int
    derivative_count: int
    hessian_count: int
    seconds: float
    objective_scale: float
    def __init__(self, model: Model, watch: Watch) -> None: ...
