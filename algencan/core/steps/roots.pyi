from algencan.core.journal import Journal, Stop

class RootFinder:
    def solve(self, journal: Journal, max_iterations: int, bold: bool = ...) -> Stop: ...
