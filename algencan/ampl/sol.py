"""A result in the signs of AMPL's protocol, and the .sol file that carries it back to the client."""

from collections.abc import Iterator
from os import PathLike

import numpy as np

from algencan.ampl.reader import Contents
from algencan.files import atomic_file
from algencan.problem import Problem, Vector
from algencan.record import Record

#: The kind of a suffix that has a real number for each variable.
REAL_ON_VARIABLES = 4
USUAL_OPTIONS = 1, 1, 0


def duals(problem: Problem, result: Record) -> Vector:
    """The slopes of the optimal value in the constraints' limits."""
    return _slopes(problem, result.multipliers)


def bound_duals(problem: Problem, result: Record) -> dict[str, dict[int, float]]:
    """The slopes of the optimal value in the finite bounds, by variable, under the names that Ipopt gives them."""
    suffixes = {}
    for name, bounds, side in ("ipopt_zL_out", problem.lower, np.minimum), ("ipopt_zU_out", problem.upper, np.maximum):
        bounded = np.flatnonzero(np.isfinite(bounds))
        slopes = _slopes(problem, side(result.bound_multipliers[bounded], 0.0))
        suffixes[name] = dict(zip(bounded.tolist(), slopes.tolist(), strict=True))
    return suffixes


def write_sol(
    path: str | PathLike[str], problem: Problem, result: Record, message: str, code: int, contents: Contents
) -> None:
    """`contents` has the options from the first line of the .nl file, which the client wants back."""
    # A blank line or the word "Options" would end the message. Clients read it in their own locale.
    message_lines = [line for line in message.splitlines() if line.strip() not in ("", "Options")]
    lines = [*message_lines, "", *map(str, _body(problem, result, code, contents)), ""]
    with atomic_file(path) as stream:
        stream.write("\n".join(lines).encode("ascii", "backslashreplace"))


def _slopes(problem: Problem, multipliers: Vector) -> Vector:
    return (multipliers if problem.maximize else -multipliers) + 0.0  # the sum turns -0.0 into 0.0


def _body(problem: Problem, result: Record, code: int, contents: Contents) -> Iterator[object]:
    options, tolerance = contents.options, contents.tolerance
    if len(options) < 2:  # no reader takes fewer
        options = USUAL_OPTIONS
    # A second option of 3 announces a tolerance. It follows the sizes, and counts as two options.
    has_tolerance = options[1] == 3
    yield from ("Options", len(options) + 2 * has_tolerance, *options, problem.m, problem.m, problem.n, problem.n)
    if has_tolerance:
        yield tolerance or 0.0
    yield from duals(problem, result).tolist()
    yield from result.x.tolist()
    yield f"objno 0 {code}"
    for name, values in bound_duals(problem, result).items():
        if values:
            yield f"suffix {REAL_ON_VARIABLES} {len(values)} {len(name) + 1} 0 0"
            yield name
            yield from (f"{index} {value}" for index, value in values.items())
