"""Calls one of the user's functions during one solve: safely, with counts, and never twice at one point."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import EPSILON, Vector, real_array, real_vector
from algencan.callbacks.description import Function
from algencan.callbacks.differences.jacobian import Differences, Slopes
from algencan.callbacks.differences.sampler import Calls
from algencan.callbacks.differences.stencils import Stencil
from algencan.callbacks.pattern import OutsidePattern, Pattern
from algencan.callbacks.roughness import Kind, examine
from algencan.errors import EvaluationError, SparsityGrew

#: A Jacobian with at most this many entries is taken as dense without a look at it.
DENSE_JACOBIAN_ENTRIES = 10_000
#: From so many functions on, each is searched for the variables that it uses.
MANY_FUNCTIONS = 10
#: The bytes that the functions of one solve may spend on remembering their results.
MEMORY_BYTES = 32 << 20

#: Lets the time limit interrupt a long run of calls.
Tick = Callable[[], None]
Item = TypeVar("Item")


class Memory(Generic[Item]):
    """The latest results, by point."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.items: OrderedDict[bytes, Item] = OrderedDict()
        self.get = self.items.get

    def keep(self, key: bytes, item: Item, numbers: int) -> None:
        self.items[key] = item
        if len(self.items) > max(4, self.budget // (len(key) + 8 * numbers + 256)):
            self.items.popitem(last=False)


class Caller:
    """Runs user code. NumPy's warnings about trial points are silenced around it, but its traps are the user's."""

    def __init__(self) -> None:
        self.traps: dict[str, Any] = {
            kind: mode for kind, mode in np.geterr().items() if mode not in ("warn", "ignore")
        }

    def call(self, callback: Callable[..., Any], *arguments: Any) -> Any:
        if not self.traps:
            return callback(*arguments)
        with np.errstate(**self.traps):
            return callback(*arguments)


class Evaluator(Caller):
    """The values and first derivatives of a `Function`. What can't be evaluated comes back as NaN."""

    def __init__(self, function: Function, box: Box, sharers: int = 1) -> None:
        super().__init__()
        self.function, self.box, self.sharers = function, box, sharers
        self.value_calls = self.derivative_calls = self.hessian_calls = 0
        self.value_error = EPSILON
        self.derivative_rounding = 0.0
        #: What examinations have found: each row's standard deviation, and the largest one relative to its terms.
        self.noise: Vector | None = None
        self.relative_noise = 0.0
        self.has_kink = False
        self._examined = b""
        self._pinned: tuple[bytes, Slopes | None] = b"", None
        is_differenced = function.derivative is None and function.constant is None
        self.differences = Differences(function, box, self._is_noisy) if is_differenced else None
        self.pattern = Pattern.empty((0, box.n))
        self._value_label = f"the value of {function.label}"
        self._derivative_label = f"the value of {function.derivative_label}"
        budget = MEMORY_BYTES // (3 * sharers)
        self._values: Memory[Vector] = Memory(budget)
        self._samples: Memory[Vector] = Memory(budget)  # apart, or differences would push the iterates out
        self._slopes: Memory[Slopes] = Memory(budget)
        self._returned_with_values: Memory[Any] = Memory(budget)

    @property
    def size(self) -> int:
        """The number of rows, from a call if nothing else has told."""
        if self.function.size is None:
            with np.errstate(all="ignore"):
                for x in (self.box.start, self.box.generic_point()):
                    self.values(x)
                    if self.function.size is not None:
                        return self.function.size
            raise ValueError(f"{self.function.label} can't be evaluated at x0: give its limits as arrays")
        return self.function.size

    @property
    def derivative_error(self) -> float:
        return self.differences.relative_error if self.differences else self.derivative_rounding

    def values(self, x: Vector) -> Vector:
        return self._remembered(self._values, x)

    def _remembered(self, memory: Memory[Vector], x: Vector) -> Vector:
        key = x.tobytes()
        values = self._values.get(key)
        if values is None and (values := self._samples.get(key)) is None:
            values = self.call_value(x)
            if self.function.size is not None:
                memory.keep(key, values, len(values))
        return values

    def call_value(self, x: Vector) -> Vector:
        self.value_calls += 1
        try:
            value = self.call(self.function.value, x.copy())
        except EvaluationError as error:
            value = error
        return self._read_value(x, value)

    def _read_value(self, x: Vector, value: Any) -> Vector:
        function = self.function
        if isinstance(value, EvaluationError):
            return np.full(function.size or 0, np.nan)
        if function.derivative is True:
            value = self._split_pair(x, value)
        if isinstance(value, float) and function.size == 1:
            return np.array([value])
        if _has_booleans(value):
            raise TypeError(
                f"{function.label} returns True or False, which has no slope to follow. Return a number: for a <= b "
                "write b - a in an 'ineq' dictionary, for a == b write a - b in an 'eq' one, or give a with its limits"
            )
        self.value_error = max(self.value_error, _rounding_error(value))
        if function.size is None:
            function.size = real_array(value, self._value_label).size
        return real_vector(value, function.size, self._value_label)

    def _split_pair(self, x: Vector, pair: Any) -> Any:
        function = self.function
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"with {function.derivative_label}=True, {function.label} must return (value, derivative)")
        value, derivative = pair
        derivative = derivative.copy() if hasattr(derivative, "copy") else derivative
        self._returned_with_values.keep(x.tobytes(), derivative, getattr(derivative, "size", len(x)))
        return value

    def call_derivative(self, x: Vector) -> Any:
        """Return the derivative as the user gave it, or None if there is none at this point."""
        derivative = self.function.derivative
        self.derivative_calls += 1
        if derivative is True:
            key = x.tobytes()
            if key not in self._returned_with_values.items:
                values = self.call_value(x)
                self._values.keep(key, values, len(values))
            return self._returned_with_values.get(key)
        assert derivative is not None
        try:
            matrix = self.call(derivative, x.copy())
        except EvaluationError:
            return None
        if matrix is None:
            raise TypeError(f"{self._derivative_label} must be real numbers, not None")
        return matrix

    def prepare(self, dense: bool) -> Pattern:
        """Settle the pattern for a new model. A large one is read off a point where no entry is zero by chance."""
        function, shape = self.function, (self.size, self.box.n)
        is_unknown = function.pattern is None and function.declared is None
        if function.pattern is None and not is_unknown:
            function.pattern = function.declared
        self._use(function.pattern or (Pattern.full(shape) if dense else Pattern.empty(shape)))
        if is_unknown and not dense:
            try:
                self.slopes(self.box.generic_point(), lambda: None)
            except SparsityGrew:
                assert function.pattern is not None
                is_mostly_full = 2 * function.pattern.size > shape[0] * shape[1]
                self._use(Pattern.full(shape) if is_mostly_full else function.pattern)
        function.pattern = self.pattern
        return self.pattern

    def _use(self, pattern: Pattern) -> None:
        if pattern is self.pattern:
            return
        self.pattern = pattern
        self._slopes.items.clear()
        self._pinned = b"", None
        if self.differences is not None:
            # One of many short functions, as a loop makes them, seldom uses more than a few variables.
            expects_few = self.sharers > MANY_FUNCTIONS and self.size * MANY_FUNCTIONS < self.box.n
            self.differences.use(pattern, expects_few or not (pattern.is_full or pattern.size == 0))

    def slopes(self, x: Vector, tick: Tick) -> Slopes:
        """Return the derivative's entries and their absolute errors. Raises `SparsityGrew`."""
        if self.function.constant is not None:
            return Slopes(self.function.constant, None)
        key = x.tobytes()
        slopes = self._pinned[1] if key == self._pinned[0] else self._slopes.get(key)
        if slopes is None:
            try:
                slopes = self._differenced(x, tick) if self.differences else self._given(x)
            except OutsidePattern as outside:
                raise self._grow(outside) from None
            self._slopes.keep(key, slopes, 2 * self.pattern.size)
        return slopes

    def pin(self, x: Vector, matrix: Vector | None) -> None:
        """Let a dense matrix be the derivative at x, in place of any earlier one: short steps can't find it."""
        self._pinned = (b"", None) if matrix is None else (x.tobytes(), Slopes(matrix.ravel()[self.pattern.keys], None))

    def piece_slopes(self, x: Vector, steps: Vector, tick: Tick) -> Vector:
        """The derivative's entries on the smooth piece that holds x, by plain forward differences if need be."""
        if self.differences is None:
            return self.slopes(x, tick).entries
        self.derivative_calls += 1
        try:
            stencil = Stencil(self.differences.sampler, self.box, partial(self.samples, tick), x, self.values(x))
            return stencil.forward(steps).slopes
        except OutsidePattern as outside:
            raise self._grow(outside) from None

    def is_rough(self, x: Vector, tick: Tick) -> bool:
        """Look for noise or a kink near x. Returns whether any has been found so far."""
        return self.function.constant is None and self._is_rough(partial(self.samples, tick), x)

    def _is_noisy(self, calls: Calls, x: Vector) -> bool:
        return self._is_rough(calls, x) and self.noise is not None

    def _is_rough(self, calls: Calls, x: Vector) -> bool:
        if self.noise is None and not self.has_kink and x.tobytes() != self._examined:
            self._examined = x.tobytes()
            found = examine(calls, self.box, x, self.lengths(x), self.value_error)
            self.has_kink = found.kind is Kind.KINK
            if found.noise.any():
                self.take_noise(found.noise, float(np.nanmax(found.noise / found.terms)))
        return self.noise is not None or self.has_kink

    def take_noise(self, levels: Vector, relative: float) -> None:
        self.noise, self.relative_noise = levels, relative
        if self.differences is not None:
            self.differences.allow_for(relative)

    def would_difference(self, key: bytes) -> bool:
        return self.differences is not None and key not in self._slopes.items and key != self._pinned[0]

    def lengths(self, x: Vector) -> Vector:
        """For each variable, a distance over which the function changes."""
        return self.differences.lengths(x) if self.differences else np.maximum(np.abs(x), self.box.sizes)

    def _given(self, x: Vector) -> Slopes:
        matrix = self.call_derivative(x)
        if matrix is None:
            return Slopes(np.full(self.pattern.size, np.nan), None)
        if (rounding := _rounding_error(matrix)) > EPSILON:
            self.derivative_rounding = rounding
        return Slopes(self.pattern.read(matrix, self._derivative_label), None)

    def _differenced(self, x: Vector, tick: Tick) -> Slopes:
        assert self.differences is not None
        values = self.values(x)
        self.derivative_calls += 1
        self.differences.noise = max(self.differences.noise, self.value_error)
        slopes = self.differences.slopes(partial(self.samples, tick), x, values)
        self.value_error = self.differences.noise
        return slopes

    def samples(self, tick: Tick, points: Iterable[Vector]) -> Iterator[Vector]:
        """The values at points that are not iterates, by the user's workers if there are any."""
        found: dict[bytes, Vector] = {}
        if self.function.spread is not None:
            points = list(points)
            new = [x for x in points if not (x.tobytes() in self._samples.items or x.tobytes() in self._values.items)]
            if len(new) > 1:
                tick()
                self.value_calls += len(new)
                for x, value in zip(new, self.function.spread(new), strict=True):
                    found[x.tobytes()] = values = self._read_value(x, value)
                    self._samples.keep(x.tobytes(), values, len(values))
        for point in points:
            tick()
            known = found.get(point.tobytes()) if found else None
            yield self._remembered(self._samples, point) if known is None else known

    def _grow(self, outside: OutsidePattern) -> SparsityGrew:
        self.function.pattern = self.pattern.grown(outside.keys)
        return SparsityGrew()

    def sharpen(self, tick: Tick) -> bool:
        try:
            if self.differences is None or not self.differences.sharpen(partial(self.samples, tick)):
                return False
        except OutsidePattern as outside:
            raise self._grow(outside) from None
        self.value_error = max(self.value_error, self.differences.noise)
        self._slopes.items.clear()
        return True


def _has_booleans(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(not isinstance(item, float) and _has_booleans(item) for item in value)
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"


def _rounding_error(value: Any) -> float:
    """The precision of the type in which a function gave its result."""
    if isinstance(value, list | tuple) and value:
        value = value[0]
    dtype = getattr(value, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8:
        return float(np.finfo(dtype).eps)
    return EPSILON
