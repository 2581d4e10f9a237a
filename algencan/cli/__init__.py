"""The command `algencan`. This file turns whatever happens into one line and an exit code."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from algencan.cli.arguments import Exit, parse
from algencan.display.text import printable

#: More than the imports of a solve make.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours, and the collector would only walk its modules: as they load, and at exit
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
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
        from algencan.cli.modes import solve_for_client, solve_for_person  # `-v` should not wait for NumPy

        return solve_for_client(arguments) if arguments.ampl else solve_for_person(arguments)


def _fail(message: str, code: Exit) -> Exit:
    print(f"algencan: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
    return code


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Job schedulers and `timeout` send SIGTERM, which should keep the best point as Ctrl-C does."""
    try:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    except ValueError:  # only the main thread may
        yield
        return
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
