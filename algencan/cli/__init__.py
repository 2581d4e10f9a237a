"""The command `algencan`. This file turns whatever happens into one line and an exit code."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from algencan.cli.arguments import parse
from algencan.cli.modes import Exit, solve_for_client, solve_for_person
from algencan.display.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # names may hold letters that the locale lacks
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _run(sys.argv[1:] if argv is None else argv)
        print(end="", flush=True)
        return code
    except KeyboardInterrupt:
        return _fail("interrupted", Exit.INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return Exit.BROKEN_PIPE
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), Exit.BAD_INPUT)
    except (ValueError, ImportError) as error:
        return _fail(str(error), Exit.BAD_INPUT)
    except MemoryError as error:
        return _fail(f"out of memory: {error}" if str(error) else "out of memory", Exit.NOT_SOLVED)


def _run(argv: Sequence[str]) -> int:
    arguments = parse(argv)
    if arguments.information is not None:
        print(arguments.information())
        return Exit.SOLVED
    with _termination_as_interrupt():
        return solve_for_client(arguments) if arguments.ampl else solve_for_person(arguments)


def _fail(message: str, code: Exit) -> Exit:
    print(f"algencan: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
    return code


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Job schedulers and `timeout` send SIGTERM, which should keep the best point as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
