class NewtonSystem:
    factorizations: int
    seconds: float
    def prepare(self) -> bool: ...
