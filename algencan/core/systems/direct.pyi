from typing import Any

from algencan.core.program import Program
from algencan.core.systems.newton import NewtonSystem
from algencan.linalg.factorizer import Factorizer

class DirectSystem(NewtonSystem):
    factorizer: Factorizer
    def __init__(
        self, program: Program, fold_length: int, with_hessian: bool = ..., **factorizer_options: Any
    ) -> None: ...
