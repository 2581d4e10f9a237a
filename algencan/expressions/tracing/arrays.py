"""The symbolic numbers and arrays that a traced function gets in place of real ones.

An array holds a NumPy array of node numbers, so indexing, broadcasting and views work as they do in NumPy.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from algencan.callbacks.conversion import is_sparse, real_array
from algencan.expressions.graph import Nodes, Op
from algencan.expressions.tracing.recorder import Recorder

Rule = Callable[..., Any]

#: The rules, which other modules fill in. Each takes the recorder, then the arguments of NumPy's own function.
#: Ufuncs go by name, as `add` or `add.reduce`, so that SciPy's need not be imported.
UFUNCS: dict[str, Rule] = {}
FUNCTIONS: dict[Callable[..., Any], Rule] = {}

OBJECTS = "If an array there comes from np.array or np.asarray, make it with np.stack instead."
BRANCH = (
    "A Python `if`, `while`, `and`, `or`, `max`, `min` or `sorted` needs a value that a trace does not have. "
    f"Use np.where, &, |, np.maximum, np.minimum or np.sort. {OBJECTS}"
)
NUMBER = (
    "A value that depends on x or p can't become a plain number. Use NumPy's functions (np.sin, not math.sin), "
    "leave out float() and dtype=float, and make arrays to fill with np.zeros_like(x, shape=...), not np.zeros."
)
INDEX = "An index or a mask can't depend on x. Use np.where(condition, a, b)."
#: The way round, for functions that have no rule.
ADVICE = {
    **dict.fromkeys(("argmax", "argmin", "argsort", "argpartition"), f"{INDEX} Or use np.max, np.min or np.sort."),
    **dict.fromkeys(("nonzero", "flatnonzero", "searchsorted", "digitize"), f"{INDEX} Or use np.interp."),
    **dict.fromkeys(("solve_ivp", "odeint"), "Write the steps of a fixed-step method as a loop, or as constraints."),
    **dict.fromkeys(("brentq", "fsolve", "newton", "root"), "Make the root a variable, and its equation a constraint."),
    **dict.fromkeys(("lstsq", "pinv"), "For a tall matrix A, use np.linalg.solve(A.T @ A, A.T @ b)."),
    **dict.fromkeys(
        ("eig", "eigh", "eigvals", "eigvalsh", "svd", "svdvals"),
        "Use np.linalg.slogdet, cholesky or trace. To keep A definite, make L the variables and write A = L @ L.T.",
    ),
}


class Untraceable(TypeError):
    """Says what can't be recorded, and the way round."""


def no_rule(name: str) -> Untraceable:
    advice = ADVICE.get(name.rpartition(".")[2], "Write it with other NumPy functions.")
    return Untraceable(f"There is no rule for {name}. {advice}")


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any) -> NoReturn:
        raise Untraceable(reason)

    return refuse


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Traced", *other: Any) -> Any:
        if type(self) is Scalar and not (other and isinstance(other[0], self.recorder.tables)):  # loops make many
            return UFUNCS[name](self.recorder, *other, self) if reflected else UFUNCS[name](self.recorder, self, *other)
        return self._apply(name, (*other, self) if reflected else (self, *other))

    return method


def _in_place(name: str) -> Callable[..., Any]:
    def method(self: "Array", other: Any) -> "Array":
        self[...] = UFUNCS[name](self.recorder, self, other)
        return self

    return method


class Traced:
    """What numbers and arrays have in common."""

    __slots__ = ("recorder",)
    __array_priority__ = 100
    __pandas_priority__ = 5000
    recorder: Recorder
    nodes: Nodes
    #: Arrays made with `dtype=x.dtype` can then hold symbolic numbers.
    dtype = np.dtype(object)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __matmul__, __rmatmul__ = _operator("matmul"), _operator("matmul", True)
    __and__, __rand__ = _operator("logical_and"), _operator("logical_and", True)
    __or__, __ror__ = _operator("logical_or"), _operator("logical_or", True)
    __neg__, __pos__, __abs__ = _operator("negative"), _operator("positive"), _operator("absolute")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__, __invert__ = _operator("equal"), _operator("not_equal"), _operator("logical_not")
    __bool__ = _refusal(BRANCH)
    __float__ = __int__ = __complex__ = __round__ = _refusal(NUMBER)

    shape = property(lambda self: self.nodes.shape)
    ndim = property(lambda self: self.nodes.ndim)
    size = property(lambda self: self.nodes.size)
    T = property(lambda self: traced(self.recorder, self.nodes.T))
    real = property(lambda self: self)
    mT = property(lambda self: self.swapaxes(-1, -2))

    def shortcut(self, name: str, inputs: tuple[Any, ...]) -> Any:
        """The result of a function, if this kind of array has a better way to it than the rule; else None."""

    def _apply(self, name: str, inputs: tuple[Any, ...]) -> Any:
        if any(isinstance(each, self.recorder.tables) for each in inputs):
            return UFUNCS["tables"](self.recorder, name, *inputs)
        result = self.shortcut(name, inputs)
        return UFUNCS[name](self.recorder, *inputs) if result is None else result

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """Methods are NumPy's functions of the same name. Its loops over objects also look for ufuncs here."""
        if name in ("reshape", "ravel", "flatten", "transpose", "swapaxes", "squeeze", "copy", "repeat", "diagonal"):
            return lambda *arguments, **keywords: traced(
                self.recorder, getattr(self.nodes, name)(*arguments, **keywords)
            )
        if name in UFUNCS:
            return lambda *others: UFUNCS[name](self.recorder, self, *others)
        function: Any = getattr(np, name, None) if not name.startswith("_") and hasattr(np.ndarray, name) else None
        if function in FUNCTIONS or (function and name in ADVICE):
            return lambda *arguments, **keywords: function(self, *arguments, **keywords)
        raise AttributeError(f"a symbolic array has no attribute {name!r}")

    def __getitem__(self, index: Any) -> "Traced":
        return traced(self.recorder, self.nodes[index if type(index) is int else _fixed(index)])

    def __copy__(self, _: object = None) -> "Traced":
        return traced(self.recorder, self.nodes.copy())

    __deepcopy__ = __copy__

    def __repr__(self) -> str:
        return f"<symbolic array of shape {self.shape}>"

    def __format__(self, _: str) -> str:
        return repr(self)

    def astype(self, dtype: Any, **_: Any) -> "Traced":
        if np.dtype(dtype).kind == "c":
            raise Untraceable("Complex numbers can't be traced. Write out the real and imaginary parts.")
        return UFUNCS["trunc"](self.recorder, self) if np.dtype(dtype).kind in "iu" else self.__copy__()

    def clip(self, min: Any = None, max: Any = None) -> "Traced":
        return FUNCTIONS[np.clip](self.recorder, self, min, max)  # np.clip has these names only from NumPy 2.1 on

    def item(self, *index: Any) -> "Scalar":
        return Scalar(self.recorder, self.nodes.item(*index))

    def tolist(self) -> Any:
        return objects_of(self).tolist()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **keywords: Any) -> Any:
        name = ufunc.__name__ + ("" if method in ("__call__", "outer") else f".{method}")
        keywords.pop("dtype", None)
        if name not in UFUNCS:
            raise no_rule(name)
        if method == "outer":
            first, second = (operand(self.recorder, each) for each in inputs)
            inputs = first[(..., *[None] * second.ndim)], second
        if method == "__call__" and "where" in keywords:
            if out is None:
                raise Untraceable(f"{name} with where= needs out=. Use np.where(condition, a, b).")
            condition = keywords.pop("where")
            result = FUNCTIONS[np.where](self.recorder, condition, UFUNCS[name](self.recorder, *inputs), out[0])
        elif method == "__call__" and not keywords:
            result = self._apply(name, inputs)
        else:
            result = UFUNCS[name](self.recorder, *inputs, **keywords)
        return result if out is None else _stored(result, out[0])

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            return _on_objects(self.recorder, function, arguments, keywords)
        keywords = {name: value for name, value in keywords.items() if name not in ("dtype", "like")}
        out = keywords.pop("out", None)
        result = None if keywords else self.shortcut(function.__name__, arguments)
        if result is None:
            result = FUNCTIONS[function](self.recorder, *arguments, **keywords)
        return result if out is None else _stored(result, out)


class Scalar(Traced):
    __slots__ = ("node", "radicand")
    __iter__ = None
    __index__ = _refusal(f"{NUMBER} {INDEX}")

    def __init__(self, recorder: Recorder, node: int) -> None:
        self.recorder, self.node = recorder, node
        #: Set on a norm, whose square is smooth at 0 although the norm is not.
        self.radicand: Scalar | None = None

    @property
    def nodes(self) -> Nodes:  # type: ignore[override]
        return np.array(self.node, np.int32)


class Array(Traced):
    __slots__ = ("nodes",)

    def __init__(self, recorder: Recorder, nodes: Nodes) -> None:
        self.recorder, self.nodes = recorder, nodes

    __iadd__, __isub__, __ipow__ = _in_place("add"), _in_place("subtract"), _in_place("power")
    __imul__, __itruediv__ = _in_place("multiply"), _in_place("divide")

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[Traced]:
        return (traced(self.recorder, nodes) for nodes in self.nodes)

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, Traced) and index.shape == self.shape and np.ndim(value) == 0:
            self.nodes[...] = self.recorder.apply(Op.WHERE, index.nodes, nodes_of(self.recorder, value), self.nodes)
        else:
            self.nodes[_fixed(index)] = nodes_of(self.recorder, value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1) -> None:
        self[...] = FUNCTIONS[np.sort](self.recorder, self, axis)

    def partition(self, kth: Any, axis: int = -1) -> None:
        self.sort(axis)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """For `np.array` and `np.asarray`, which offer no hook: an array of symbolic numbers, slower but as good."""
        if dtype is not None and np.dtype(dtype) != object:
            raise Untraceable(NUMBER)
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse."):
            return np.empty((), object)  # the one answer on which a sparse matrix leaves the product to us
        return objects_of(self)


def traced(recorder: Recorder, nodes: Any) -> Traced:
    return Array(recorder, nodes) if nodes.ndim else Scalar(recorder, int(nodes))


def objects_of(value: Traced) -> np.ndarray:
    scalars = (Scalar(value.recorder, node) for node in value.nodes.ravel().tolist())
    return np.fromiter(scalars, object, value.size).reshape(value.shape)


def recorder_of(value: Any) -> Recorder | None:
    """The recorder of the first symbolic value in this array, table or nest of lists."""
    if isinstance(value, Traced):
        return value.recorder
    if not isinstance(value, np.ndarray) and hasattr(type(value), "iloc"):
        if value.ndim == 2:
            value = [column for _, column in value.items()] if object in list(value.dtypes) else None
        else:
            value = np.asarray(value) if value.dtype == object else None
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    for item in value if isinstance(value, list | tuple) else ():
        if not isinstance(item, float | int | str) and (recorder := recorder_of(item)) is not None:
            return recorder
    return None


def operand(recorder: Recorder, value: Any) -> Any:
    """Return `value` as a `Traced` if any of it depends on x, and otherwise as an array of numbers."""
    if isinstance(value, Traced):
        if value.recorder is not recorder:
            raise Untraceable("A symbolic value was kept from an earlier trace. Don't cache results between calls.")
        return value
    if isinstance(value, recorder.tables):
        value = np.asarray(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        items, shape = value.ravel().tolist(), value.shape
    elif isinstance(value, list | tuple):
        items, shape = list(value), (len(value),)
    elif not is_sparse(value) and np.iscomplexobj(value):
        raise Untraceable("Complex numbers can't be traced. Write out the real and imaginary parts.")
    else:
        return real_array(value, "a constant")
    if items and all(type(item) is Scalar and item.recorder is recorder for item in items):
        return traced(recorder, np.array([item.node for item in items], np.int32).reshape(shape))
    if all(isinstance(item, int | float) for item in items):
        return np.array(items, float).reshape(shape)
    parts = [operand(recorder, item) for item in items]
    if not any(isinstance(part, Traced) for part in parts):
        return np.reshape(parts, shape + parts[0].shape)
    return traced(recorder, np.reshape([nodes_of(recorder, part) for part in parts], shape + parts[0].shape))


def nodes_of(recorder: Recorder, value: Any) -> Nodes:
    value = operand(recorder, value)
    return value.nodes if isinstance(value, Traced) else recorder.constants(value)


def _fixed(index: Any) -> Any:
    if any(isinstance(part, Traced) for part in (index if isinstance(index, tuple) else (index,))):
        raise Untraceable(INDEX)
    return index


def _stored(result: Any, out: Any) -> Any:
    """An array of numbers can't take the result, but `total += ...` binds its name to what is returned."""
    if isinstance(out, Array) or (isinstance(out, np.ndarray) and out.dtype == object):
        out[...] = result
        return out
    return result if np.shape(out) == result.shape else np.broadcast_to(result, np.shape(out)).copy()


def _on_objects(recorder: Recorder, function: Any, arguments: Any, keywords: Any) -> Any:
    """Let NumPy's own code for a function that has no rule work on symbolic numbers."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(plain, value))
        return objects_of(value) if isinstance(value, Traced) else value

    def wrapped(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(wrapped, value))
        return operand(recorder, value) if isinstance(value, np.ndarray) and value.dtype == object else value

    try:
        return wrapped(function(*plain(arguments), **{name: plain(value) for name, value in keywords.items()}))
    except (TypeError, ValueError, AttributeError) as error:
        raise no_rule(f"{function.__module__}.{function.__name__}") from error
