"""A `Problem` from a .nl file and the files of names beside it."""

import os

from algencan.ampl.files import COMPRESSORS, read_contents, read_lines
from algencan.ampl.parser import Contents
from algencan.problem import Problem

_HOW_TO_CONVERT = {
    ".mod": "an AMPL model: write one with `ampl -ogmodel model.mod model.dat`",
    ".dat": "AMPL data: write one with `ampl -ogmodel model.mod model.dat`",
    ".run": "an AMPL script: write one with `write gmodel;` in place of `solve;`",
    ".py": 'Python code: write one with Pyomo\'s `model.write("model.nl")`, or call `algencan.minimize` from it',
    ".jl": 'Julia code: write one with JuMP\'s `write_to_file(model, "model.nl")`',
}


def read_nl(path: str | os.PathLike[str]) -> Problem:
    """Read a model from an AMPL .nl file, text or binary, plain or compressed.

    Names come from the .col and .row files beside it, if there are any. Raises OSError if a file can't be opened, and
    ValueError, with the file, the place and the cause, if it is damaged or asks for what is not supported.
    """
    return read_nl_with_contents(path)[0]


def read_nl_with_contents(path: str | os.PathLike[str]) -> tuple[Problem, Contents]:
    """Also return the file's own contents, with the header's options that a .sol file must repeat."""
    path = os.fsdecode(path)
    stub, suffix = split_stub(path)
    try:
        contents = read_contents(path)
    except ValueError as error:
        advice = _HOW_TO_CONVERT.get(suffix)
        raise ValueError(f"{path}: not a .nl file, but {advice}" if advice else f"{path}: {error}") from None
    problem = Problem._from_functions(
        contents.tape, contents.x0, contents.lower, contents.upper, contents.row_lower, contents.row_upper
    )
    problem.name = os.path.basename(stub)
    problem.maximize = contents.maximize
    problem.multipliers0 = contents.multipliers
    problem.objective_scale = contents.objective_scale
    problem.variable_scales = contents.variable_scales
    problem.constraint_scales = contents.row_scales
    problem.variable_names = _read_names(stub + ".col", problem.n, 0, "variables")
    problem.constraint_names = _read_names(stub + ".row", problem.m, contents.objective_count, "constraints")
    return problem, contents


def split_stub(path: str) -> tuple[str, str]:
    """Return the path without its suffix or a compressor's, and that suffix in lower case."""
    stub, suffix = os.path.splitext(path)
    if suffix.lower() in COMPRESSORS:
        stub, suffix = os.path.splitext(stub)
    return stub, suffix.lower()


def _read_names(path: str, count: int, spare: int, what: str) -> list[str] | None:
    """The objectives' names may follow those of the constraints: there are up to `spare` of them."""
    if not os.access(path, os.F_OK):
        return None
    try:
        names = read_lines(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not count <= len(names) <= count + spare:
        cause = f"{len(names)} names for the model's {count} {what}: write this file again, or remove it"
        raise ValueError(f"{path}: line {min(len(names), count + spare) + 1}: {cause}")
    return names[:count]
