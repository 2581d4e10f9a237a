import os

from algencan.problem import Problem

class Contents:
    binary: bool
    objective_count: int
    options: tuple[int, ...]
    tolerance: float | None

def read_nl(path: str | os.PathLike[str]) -> Problem: ...
def read_nl_with_contents(path: str | os.PathLike[str], reverse: bool = False) -> tuple[Problem, Contents]: ...
def split_stub(path: str) -> tuple[str, str]: ...
