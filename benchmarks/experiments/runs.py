"""Runs each solver on each problem in a process of its own, and appends the checked answers to a CSV file."""

import csv
import gc
import math
import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

import ipopt
import numpy as np
from nl_files import NlFiles

import algencan

SOLVERS = "auto", "paper", "ipopt", "adaptive"  # the last is Ipopt with mu_strategy=adaptive
MEMORY_BYTES = 8 << 30


class Row(NamedTuple):
    problem: str
    solver: str
    #: The solver's own word, or what became of its process. Only "solved" claims success.
    status: str
    kind: str = ""
    n: int = 0
    m: int = 0
    #: CPU time, from the prepared problem to the answer.
    seconds: float = math.nan
    objective: float = math.nan
    violation: float = math.nan
    bound_violation: float = math.nan
    kkt_error: float = math.nan


def read_rows(path: Path) -> list[Row]:
    """The rows so far. A last line that an interruption cut short is removed from the file."""
    text = path.read_text() if path.exists() else ""
    whole = text[: text.rfind("\n") + 1] or ",".join(Row._fields) + "\n"
    if whole != text:
        path.write_text(whole)
    kinds = Row.__annotations__.values()
    lines = csv.reader(whole.splitlines()[1:])
    return [Row(*(kind(cell) for kind, cell in zip(kinds, cells, strict=True))) for cells in lines]


def append_row(path: Path, row: Row) -> None:
    with path.open("a") as file:
        csv.writer(file, lineterminator="\n").writerow(row)


def run_all(collection: NlFiles, tasks: list[tuple[str, str]], seconds: float, jobs: int) -> Iterator[Row]:
    """Yield the rows as they finish. Every process is forked from this one, which has already used each solver."""
    for solver in SOLVERS:
        _solve(collection, collection.warm_up, solver, 60.0)
    gc.freeze()  # or a collection in a child would copy all the parent's pages
    context, waiting = multiprocessing.get_context("fork"), tasks[::-1]
    running: dict[Any, tuple[Any, tuple[str, str]]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                task, (reader, writer) = waiting.pop(), context.Pipe(duplex=False)
                process = context.Process(target=_child, args=(writer, collection, *task, seconds))
                process.start()
                running[reader] = process, task
                writer.close()
            for reader in wait(list(running)):
                process, task = running.pop(reader)
                yield _received(reader, process, task)
    finally:
        for process, _ in running.values():
            process.kill()


def _received(reader: Any, process: Any, task: tuple[str, str]) -> Row:
    try:
        return reader.recv()
    except EOFError:
        process.join()
        return Row(*task, "overran" if process.exitcode == -signal.SIGALRM else "crashed")
    finally:
        reader.close()
        process.join()


def _child(writer: Connection, collection: NlFiles, name: str, solver: str, seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle: it must not end up in a row
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    for descriptor in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    patience = 1.5 * seconds + 3
    try:
        signal.setitimer(signal.ITIMER_REAL, 10 * patience)
        with collection.prepared(name) as prepared:
            _solve(collection, collection.warm_up, solver, 60.0)  # pays for the page faults of a fresh process
            signal.setitimer(signal.ITIMER_REAL, patience)
            began = time.process_time()
            x, multipliers, status = _solve(collection, prepared, solver, seconds)
            spent = round(time.process_time() - began, 6)
            signal.setitimer(signal.ITIMER_REAL, 10 * patience)
            reference = collection.reference(prepared)
            checked = reference.check(x, multipliers)
            writer.send(Row(name, solver, status, reference.kind(), reference.n, reference.m, spent, **checked))
    except Exception as error:
        writer.send(Row(name, solver, f"raised {type(error).__name__}"))


def _solve(collection: NlFiles, prepared: Any, solver: str, seconds: float) -> tuple[np.ndarray, np.ndarray, str]:
    if solver in ("ipopt", "adaptive"):
        strategy = "adaptive" if solver == "adaptive" else "monotone"
        return ipopt.solve(collection.reference(prepared), seconds, mu_strategy=strategy)
    result = algencan.solve(collection.problem(prepared), strategy=solver, time_limit=seconds, threads=1)
    return result.x, result.multipliers, result.status.name.lower().replace("_", " ")
