"""The command's two ways to solve: for a person, and for a client of AMPL's solver protocol."""

import errno
import os
import shlex
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from enum import IntEnum
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from algencan.ampl.files import COMPRESSORS
from algencan.ampl.reader import read_nl, read_nl_with_contents, split_stub
from algencan.ampl.sol import write_sol
from algencan.cli import manual, output
from algencan.cli.arguments import settings_from_variable, settings_from_words
from algencan.display.text import printable
from algencan.driver import solve
from algencan.interfaces.ipopt_options import translated
from algencan.interfaces.outcomes import outcome
from algencan.problem import Problem
from algencan.record import Record
from algencan.status import Status

if TYPE_CHECKING:
    from algencan.result import Result

VARIABLE = "algencan_options"


class Exit(IntEnum):
    SOLVED = 0
    NOT_SOLVED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130  # as shells report SIGINT and SIGPIPE
    BROKEN_PIPE = 141


def solve_for_person(arguments: Namespace) -> Exit:
    changes, complaints = translated(settings_from_words(arguments.settings))
    if complaints:
        raise ValueError(complaints[0])
    path, stub = _model_and_stub(arguments.model)
    problem = read_nl(path)
    result = _solved(problem, path, arguments, changes)
    if result.status == Status.STOPPED and arguments.save is None:
        arguments.save = f"{os.path.basename(stub)}-stopped.npz"
    _present(problem, result, arguments, changes)
    if result.status == Status.STOPPED:
        resume = printable(shlex.quote(arguments.save))
        print(f"algencan: the best point is saved; to go on from it, add --start {resume}", file=sys.stderr)
        return Exit.INTERRUPTED
    return Exit.SOLVED if result.success else Exit.NOT_SOLVED


def solve_for_client(arguments: Namespace) -> Exit:
    changes: dict[str, Any] = {}
    complaints: list[str] = []
    for given in settings_from_variable(os.environ.get(VARIABLE, "")), settings_from_words(arguments.settings):
        given.pop("wantsol", None)  # AMPL's request for the .sol file, which is always written
        own_changes, own_complaints = translated(given)
        changes, complaints = changes | own_changes, complaints + own_complaints
    for complaint in dict.fromkeys(complaints):  # Pyomo sends each option both ways
        print(f"algencan: warning: ignoring an option: {printable(complaint)}", file=sys.stderr)
    path, stub = _model_and_stub(arguments.model)
    problem, contents = read_nl_with_contents(path)
    _require_writable(f"{stub}.sol")
    result = _solved(problem, path, arguments, changes)
    message = f"{manual.version()}: {result.message}"
    write_sol(f"{stub}.sol", problem, result, message, outcome(result).ampl_code, contents)
    _present(problem, result, arguments, changes)
    return Exit.SOLVED  # any other code tells the client that there is no .sol file


def _model_and_stub(given: str) -> tuple[str, str]:
    """The file to read, and its path without the ending. A stub may have dots of its own."""
    stub, ending = split_stub(given)
    if ending == ".nl":
        return given, stub
    paths = [f"{given}.nl{compressor}" for compressor in ("", *COMPRESSORS)]
    return next(filter(os.path.isfile, paths), given), given


def _solved(problem: Problem, path: str, arguments: Namespace, changes: dict[str, Any]) -> Record:
    # Whatever would fail after the solve should fail before it.
    for destination in arguments.save, arguments.plot:
        if destination is not None:
            _require_writable(destination)
    if arguments.plot is not None:
        _require_drawable(arguments.plot)
    changes.setdefault("verbose", 0 if arguments.json else 2)
    start = None if arguments.start is None else _saved_start(arguments.start, problem)
    try:
        with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
            return solve(problem, start, **changes)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "result"):
            raise
        return interrupt.result
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _saved_start(path: str, problem: Problem) -> Record:
    from algencan.storage import load

    start = Record(load(path))
    sizes = np.size(start.get("x", ())), np.size(start.get("multipliers", ()))
    if sizes != (problem.n, problem.m):
        raise ValueError(
            f"{path}: saved for {sizes[0]} variables and {sizes[1]} constraints, "
            f"but the model has {problem.n} and {problem.m}"
        )
    return start


def _require_writable(path: str) -> None:
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path or "."):
        raise OSError(errno.EISDIR, "a folder, where a file should be written", path or ".")
    if not os.path.isdir(folder):
        raise OSError(errno.ENOENT, "its folder does not exist", path)
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise OSError(errno.EACCES, "no permission to write it", path)


def _require_drawable(path: str) -> None:
    if find_spec("matplotlib") is None:
        raise ImportError("--plot needs matplotlib: install algencan's extra [plot], or pip install matplotlib")
    from matplotlib.backend_bases import FigureCanvasBase

    if os.path.splitext(path)[1][1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path}: a plot's name must end in a picture format, such as .png, .pdf or .svg")


def _present(problem: Problem, result: Record, arguments: Namespace, changes: dict[str, Any]) -> None:
    if arguments.save is not None:  # first, since a second Ctrl-C may cut the rest short
        _whole(result).save(arguments.save)
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        if changes["verbose"] and result.status == Status.STOPPED:
            print(f"\n{_whole(result)!r}")
        elif changes["verbose"] and not result.success:
            print(_explanation(result))
        if arguments.show:
            print(output.as_table(problem, result))
    if arguments.json:
        print(output.as_json(problem, result))
    if arguments.plot is not None:
        _whole(result).plot(arguments.plot)


def _whole(record: Record) -> "Result":
    """A `Result` loads `scipy.optimize`, which takes longer than most solves, so it is made only for its methods."""
    from algencan.result import Result

    return Result(record)._remember(record._problem, record._options)


def _explanation(result: Record) -> str:
    try:
        return _whole(result).explain().removeprefix(result.message)  # the summary has said that
    except (ValueError, MemoryError) as error:  # the answer stands, and so must the exit code
        return f"\nThere is no diagnosis, because it failed: {error!r}"
