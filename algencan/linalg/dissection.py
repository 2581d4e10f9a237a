"""Nested dissection by METIS.

METIS holds the GIL and can't be interrupted. So a long run goes to a child process, which Ctrl-C or a deadline ends.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

POLL_SECONDS = 0.05
CHILD = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import numpy, pymetis
start, neighbours, weights = pickle.load(sys.stdin.buffer)
order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(start, neighbours), vweights=weights)
sys.stdout.buffer.write(numpy.array(order, dtype=numpy.intc).tobytes())
"""


def dissect(
    start: NDArray[np.intc],
    neighbours: NDArray[np.intc],
    weights: NDArray[np.intc] | None,
    poll: Callable[[], None] | None,
) -> NDArray[np.intc]:
    """The graph's nodes in elimination order. With a `poll`, which may raise, the run is kept interruptible."""
    try:
        import pymetis
    except ImportError:  # it has no wheels for some platforms; the caller keeps its own order unless this is better
        return np.arange(len(start) - 1, dtype=np.intc)

    kind = pymetis.zero_copy_dtype()
    graph: tuple[Any, ...] = tuple(None if part is None else part.astype(kind) for part in (start, neighbours, weights))
    if poll is not None and _can_start_python():
        answer = _ask_child(pickle.dumps(sys.path) + pickle.dumps(graph), poll)
        if len(answer) == start[1:].nbytes:
            return np.frombuffer(answer, dtype=np.intc).copy()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(*graph[:2]), vweights=graph[2])
    return np.array(order, dtype=np.intc)


def _can_start_python() -> bool:
    """In a frozen or embedding program, `sys.executable` is that program."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


def _ask_child(question: bytes, poll: Callable[[], None]) -> bytes:
    """The answer is empty if the child can't run."""
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return b""
    with child, ThreadPoolExecutor(1) as pool:
        try:
            exchange = pool.submit(child.communicate, question)
            while wait([exchange], POLL_SECONDS).not_done:
                poll()
            poll()  # Ctrl-C reaches the child too, and may be why it has ended
            return exchange.result()[0]
        finally:
            child.kill()
