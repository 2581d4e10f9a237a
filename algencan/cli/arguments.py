"""The command line, and the variable `algencan_options`."""

import argparse
import re
from collections.abc import Iterable, Sequence
from typing import NoReturn

from algencan.cli import manual

#: AMPL's forms: `name=value`, `name = value` and `name value`, with the value in quotes or bare.
SETTING = re.compile(r"""([^\s=]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|[^\s=]+)(?:\s+|$)""")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see algencan --help")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="algencan", usage=manual.USAGE, description=manual.PURPOSE, add_help=False, allow_abbrev=False
    )
    add = parser.add_argument
    add("model", nargs="?", help="an AMPL .nl file; the ending may be left out")
    add("settings", nargs="*", metavar="name=value", help="any of the solver's options, below")
    add("--show", action="store_true", help="print every variable and constraint, with its multiplier")
    add("--json", action="store_true", help="print the result as JSON, alone on standard output")
    add("--save", metavar="FILE", help="save the result")
    add("--start", metavar="FILE", help="start warm from a saved result")
    add("--plot", metavar="FILE", help="draw the run into a .png, .pdf or .svg file")
    add("-AMPL", action="store_true", dest="ampl", help="serve Pyomo, AMPL or JuMP: write stub.sol")
    for flags, information, text in (
        (("-=",), manual.option_list, "list the solver's options"),
        (("-v", "--version"), manual.version, "print the version"),
        (("-h", "--help"), lambda: f"{parser.format_help()}\n{manual.option_list()}", "print this help"),
    ):
        add(*flags, action="store_const", dest="information", const=information, help=text)
    arguments = parser.parse_intermixed_args(argv)
    if arguments.information is None and not arguments.model:
        parser.error("name a .nl file to solve")
    return arguments


def settings_from_words(words: Iterable[str]) -> dict[str, str]:
    settings = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise ValueError(f"{word!r} is not of the form name=value; the command solves one file")
        settings[name] = _unquoted(value)
    return settings


def settings_from_variable(text: str) -> dict[str, str]:
    settings, text, position = {}, text.strip(), 0
    while position < len(text):
        if (match := SETTING.match(text, position)) is None:
            raise ValueError(f"algencan_options: {text[position:]!r} is not of the form name=value")
        settings[match[1]], position = _unquoted(match[2]), match.end()
    return settings


def _unquoted(value: str) -> str:
    """JuMP and Pyomo send quotes that no shell has removed."""
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" else value
