"""Evaluates the points of a gradient's differences in parallel."""

import numbers
import os
import pickle
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.callbacks.description import Function
from algencan.errors import EvaluationError

#: In a worker process, the functions that it serves.
_installed: list[Callable[[Vector], Any]] = []


@contextmanager
def working(workers: Any, functions: Sequence[Function]) -> Iterator[None]:
    """Lend `workers` to the functions: None, a number of processes (-1 for all cores), or a callable like `map`."""
    functions = [function for function in functions if function.derivative is None and function.constant is None]
    with ExitStack() as stack:
        if callable(workers):
            for function in functions:
                function.spread = partial(_by_map, workers, function, function is functions[0])
        elif (count := _process_count(workers)) > 1 and functions:
            from concurrent.futures import ProcessPoolExecutor

            # The functions go to each process once. Where processes fork, they needn't even pickle.
            pool = ProcessPoolExecutor(count, initializer=_install, initargs=([f.value for f in functions],))
            stack.callback(pool.shutdown, cancel_futures=True)
            for index, function in enumerate(functions):
                function.spread = partial(pool.map, partial(_call_installed, index))
        try:
            yield
        finally:
            for function in functions:
                function.spread = None


def _process_count(workers: Any) -> int:
    if workers is None:
        return 1
    if not isinstance(workers, numbers.Integral) or not (workers == -1 or int(workers) >= 1):
        raise ValueError(
            f"workers must be a number of processes, -1 or a function like map, not {reprlib.repr(workers)}"
        )
    return (os.cpu_count() or 1) if workers == -1 else int(workers)


def _by_map(mapper: Callable[..., Any], function: Function, is_first: bool, points: list[Vector]) -> Iterable[Any]:
    task = partial(_call, function.value)
    try:
        return list(mapper(task, points))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        if is_first or "pickle" not in f"{type(error)} {error}".lower():
            raise
    function.spread = None  # a lambda among the constraints must not keep a pool from serving the objective
    return map(task, points)


def _install(values: list[Callable[[Vector], Any]]) -> None:
    _installed[:] = values


def _call_installed(index: int, x: Vector) -> Any:
    return _call(_installed[index], x)


def _call(value: Callable[[Vector], Any], x: Vector) -> Any:
    try:
        with np.errstate(all="ignore"):
            result = value(x.copy())
    except EvaluationError:
        return EvaluationError()
    return result.copy() if hasattr(result, "copy") else result  # the function may reuse its array
