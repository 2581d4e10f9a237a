from algencan.core.direct import DirectSystem
from algencan.core.newton import NewtonSystem
from algencan.core.program import Program

class IterativeSystem(NewtonSystem):
    def __init__(self, program: Program, preconditioner: DirectSystem | None = ...) -> None: ...
