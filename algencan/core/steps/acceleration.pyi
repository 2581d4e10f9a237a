from typing import Literal

from algencan.core.journal import Journal

Purpose = Literal["paper", "finish", "warm", "degenerate"]

class Accelerator:
    def run(self, journal: Journal, max_iterations: int, purpose: Purpose) -> bool: ...
    def undo(self) -> None: ...
