"""The command line and the exit codes. `argparse` is not used, as it takes longer to load than a small solve takes."""

from collections.abc import Callable, Sequence
from enum import IntEnum

from algencan.compiled import VERSION

USAGE = """\
usage: algencan model.nl [name=value ...] [flags]
       algencan stub -AMPL [name=value ...]

Solve a smooth nonlinear program. The exit code is 0 if it is solved, 1 if it is not, and 2 on bad input.

  model.nl       an AMPL .nl file; the ending may be left out
  name=value     any of the solver's options, below
  --show         print every variable and constraint, with its multiplier
  --json         print the result as JSON, alone on standard output
  --save FILE    save the result
  --start FILE   start warm from a saved result
  --plot FILE    draw the run into a .png, .pdf or .svg file
  -AMPL          serve Pyomo, AMPL or JuMP: write stub.sol
  -=             list the solver's options
  -v, --version  print the version
  -h, --help     print this help
"""


class Exit(IntEnum):
    SOLVED = 0
    NOT_SOLVED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130  # as shells report SIGINT and SIGPIPE
    BROKEN_PIPE = 141


class Arguments:
    model: str
    settings: list[str]
    show = json = ampl = False
    save: str | None = None
    start: str | None = None
    plot: str | None = None
    #: What to print in place of a solve.
    information: Callable[[], str] | None = None


def version() -> str:
    return f"algencan {VERSION}"


def _option_list() -> str:
    from algencan.cli.manual import option_list

    return option_list()


def _help() -> str:
    return f"{USAGE}\n{_option_list()}"


SWITCHES = {"--show": "show", "--json": "json", "-AMPL": "ampl"}
FILES = {"--save": "save", "--start": "start", "--plot": "plot"}
INFORMATION = {"-=": _option_list, "-v": version, "--version": version, "-h": _help, "--help": _help}


def parse(argv: Sequence[str]) -> Arguments:
    arguments, words = Arguments(), iter(argv)
    plain: list[str] = []
    for word in words:
        flag, equals, path = word.partition("=")
        if word == "--":
            plain += words
        elif word in INFORMATION:
            arguments.information = INFORMATION[word]
        elif word in SWITCHES:
            setattr(arguments, SWITCHES[word], True)
        elif flag in FILES:
            if not equals and (path := next(words, "-")).startswith("-"):
                raise ValueError(f"{flag} needs the name of a file; see algencan --help")
            setattr(arguments, FILES[flag], path)
        elif word.startswith("-"):
            raise ValueError(f"unknown flag {word}; see algencan --help")
        else:
            plain.append(word)
    arguments.model, *arguments.settings = plain or [""]
    if arguments.information is None and not arguments.model:
        raise ValueError("name a .nl file to solve; see algencan --help")
    return arguments
