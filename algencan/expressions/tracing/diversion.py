"""Sends calls with symbolic arguments to our rules, for the functions that offer no hook of their own.

SciPy's and pandas' functions convert their arguments before we can see them, and so do NumPy's when they get a list or
an array of objects. Users hold such functions under any name, so replacing a module's attribute would miss them.
Instead, while a trace runs, each has its code exchanged for a stub. Calls with plain numbers, from any thread, go on to
the function's own code.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import CodeType, FunctionType
from typing import Any

from algencan.expressions.tracing.arrays import Rule, recorder_of

#: The rules by module and by the path in it. One that returns NotImplemented leaves the call to the function itself.
DIVERSIONS: dict[str, dict[str, Rule]] = {}

_lock = threading.Lock()
_traces: set[object] = set()
_originals: dict[FunctionType, FunctionType] = {}


@contextmanager
def diverted() -> Iterator[None]:
    """Divert the functions of the modules that are loaded. The last trace to end puts them back."""
    trace = object()
    try:
        with _lock:
            _traces.add(trace)
            for module, rules in DIVERSIONS.items():
                for path, rule in rules.items() if module in sys.modules else ():
                    if (function := _find(sys.modules[module], path)) is not None and function not in _originals:
                        _divert(function, rule)
        yield
    finally:
        with _lock:
            _traces.discard(trace)
            while _originals and not _traces:
                function, original = _originals.popitem()
                function.__code__ = original.__code__
                function.__kwdefaults__ = original.__kwdefaults__


def _find(found: Any, path: str) -> FunctionType | None:
    """None where another version of the library has no such function, or has it compiled."""
    for name in path.split("."):
        found = getattr(found, name, None)
    return found if isinstance(found, FunctionType) else None


def _divert(function: FunctionType, rule: Rule) -> None:
    original = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    original.__kwdefaults__ = function.__kwdefaults__
    _originals[function] = original
    function.__kwdefaults__ = (function.__kwdefaults__ or {}) | {"_dispatch": partial(_dispatch, rule, original)}
    function.__code__ = _stub(len(function.__code__.co_freevars))


def _dispatch(rule: Rule, original: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    recorder = recorder_of((*arguments, *keywords.values()))
    result = NotImplemented if recorder is None else rule(recorder, *arguments, **keywords)
    return original(*arguments, **keywords) if result is NotImplemented else result


@cache
def _stub(cell_count: int) -> CodeType:
    """A function takes new code only if that uses as many variables from outside as its own."""
    cells = ", ".join(f"cell{index}" for index in range(cell_count))
    source = (
        f"def outer({cells}):\n"
        "    def stub(*arguments, _dispatch, **keywords):\n"
        f"        {f'nonlocal {cells}' if cells else 'pass'}\n"
        "        return _dispatch(arguments, keywords)\n"
        "    return stub"
    )
    names: dict[str, Any] = {}
    exec(compile(source, "<diverted by algencan>", "exec"), names)
    return names["outer"](*[None] * cell_count).__code__
