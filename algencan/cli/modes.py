"""The command's two ways to solve: for a person, and for a client of AMPL's solver protocol."""

import errno
import os
import sys
from contextlib import redirect_stdout
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from algencan.ampl.files import COMPRESSORS
from algencan.ampl.reader import read_nl_with_contents, split_stub
from algencan.ampl.sol import write_sol
from algencan.cli.arguments import Arguments, Exit, version
from algencan.display.text import printable
from algencan.driver import Driver
from algencan.interfaces.ipopt_habits import solve_problem
from algencan.interfaces.ipopt_options import Settings, settings_from_text, unquoted
from algencan.interfaces.outcomes import outcome
from algencan.options import Options, unknown_option
from algencan.problem import Problem
from algencan.record import Record
from algencan.status import Status

if TYPE_CHECKING:
    from algencan.result import Result

VARIABLE = "algencan_options"


def solve_for_person(arguments: Arguments) -> Exit:
    settings = Settings(given := _from_words(arguments.settings))
    if mistyped := [name for name in settings.unknown if name in given]:
        raise ValueError(unknown_option(mistyped[0]))
    path, stub = _model_and_stub(arguments.model)
    problem = read_nl_with_contents(path, reverse=settings.objective_factor < 0)[0]
    result = _solved(problem, path, arguments, settings)
    if result.status == Status.STOPPED and arguments.save is None:
        arguments.save = f"{os.path.basename(stub)}-stopped.npz"
    _present(problem, result, arguments, settings)
    if result.status == Status.STOPPED:
        from shlex import quote

        resume = printable(quote(str(arguments.save)))
        print(f"algencan: the best point is saved; to go on from it, add --start {resume}", file=sys.stderr)
        return Exit.INTERRUPTED
    return Exit.SOLVED if result.success else Exit.NOT_SOLVED


def solve_for_client(arguments: Arguments) -> Exit:
    try:
        from_variable = settings_from_text(os.environ.get(VARIABLE, ""))
    except ValueError as error:
        raise ValueError(f"{VARIABLE}: {error}") from None
    settings = Settings(from_variable, _from_words(arguments.settings))
    path, stub = _model_and_stub(arguments.model)
    problem, contents = read_nl_with_contents(path, reverse=settings.objective_factor < 0)
    _require_writable(f"{stub}.sol")
    result = _solved(problem, path, arguments, settings)
    message = f"{version()}: {result.message}"
    write_sol(f"{stub}.sol", problem, result, message, outcome(result, settings).ampl_code, contents)
    _present(problem, result, arguments, settings)
    return Exit.SOLVED  # any other code tells the client that there is no .sol file


def _from_words(words: list[str]) -> dict[str, str]:
    settings = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise ValueError(f"{word!r} is not of the form name=value; the command solves one file")
        settings[name] = unquoted(value)
    return settings


def _model_and_stub(given: str) -> tuple[str, str]:
    """The file to read, and its path without the ending. A stub may have dots of its own."""
    stub, ending = split_stub(given)
    if ending == ".nl":
        return given, stub
    paths = [f"{given}.nl{compressor}" for compressor in ("", *COMPRESSORS)]
    return next(filter(os.path.isfile, paths), given), given


def _solved(problem: Problem, path: str, arguments: Arguments, settings: Settings) -> Record:
    # Whatever would fail after the solve should fail before it.
    for destination in arguments.save, arguments.plot:
        if destination is not None:
            _require_writable(destination)
    if arguments.plot is not None:
        _require_drawable(arguments.plot)
    for complaint in settings.complaints():
        print(f"algencan: {printable(complaint)}", file=sys.stderr)
    settings.options.setdefault("verbose", 0 if arguments.json else 2)
    start = None if arguments.start is None else _saved_start(arguments.start, problem)
    try:
        with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
            return solve_problem(solve, problem, settings, start)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "result"):
            raise
        return interrupt.result
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def solve(problem: Problem, start: Any, callback: Any, **options: Any) -> Record:
    return Driver().solve(problem, Options(**options), start, callback)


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


def _present(problem: Problem, result: Record, arguments: Arguments, settings: Settings) -> None:
    verbose = settings.options["verbose"]
    if arguments.show or arguments.json:
        from algencan.cli import output
    if arguments.save is not None:  # first, since a second Ctrl-C may cut the rest short
        _whole(result).save(arguments.save)
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        if verbose and result.status == Status.STOPPED:
            print(f"\n{_whole(result)!r}")
        elif verbose and not result.success and result._problem is not None:  # crossed limits need no diagnosis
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
