from algencan.core.program import Program
from algencan.core.systems.direct import DirectSystem
from algencan.core.systems.newton import NewtonSystem

class IterativeSystem(NewtonSystem):
    def __init__(self, program: Program, preconditioner: DirectSystem | None = ...) -> None: ...
