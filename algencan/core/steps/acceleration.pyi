from typing import Literal

from algencan.core.journal import Journal

class Accelerator:
    def run(self, journal: Journal, max_iterations: int, purpose: Literal["paper", "finish", "warm"]) -> bool: ...
    def undo(self) -> None: ...
