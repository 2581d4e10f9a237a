"""What makes a run slow or stalls it, looked for at its best point."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, maximum_bipartite_matching

from algencan.callbacks.model import Callbacks
from algencan.checking import check_derivatives
from algencan.display.text import listed, printable
from algencan.record import Record
from algencan.report.point import PROBED_ORDER, Point, Vector, largest_first, row_sizes, saddle_factor, unit_rows

SHOWN = 4
#: A kink is looked for in this many variables, those furthest from optimality.
KINK_CANDIDATES = 10
#: Sizes that differ by this factor count as badly scaled.
SPREAD = 1e6
#: Gradients of unit size count as dependent if they can be combined into one that is this small.
DEPENDENT = 1e-6


def troubles(point: Point, result: Record) -> Iterator[str]:
    """One sentence or two for each trouble, the surest first."""
    yield from wrong_derivatives(point)
    yield from _kink(point, result.multipliers)
    yield from _row_scales(point)
    yield from _column_scales(point)
    yield from _dependence(point)
    yield from _huge_multipliers(point, result)
    yield from _missing_derivatives(point, result)


def _named(indices: list[int], name_of: Callable[[int], str], sizes: Vector | None = None) -> str:
    names = (printable(name_of(i)) + ("" if sizes is None else f" ({sizes[i]:.1e})") for i in indices[:SHOWN])
    return listed(names, len(indices))


def wrong_derivatives(point: Point) -> Iterator[str]:
    if not isinstance(point.problem._functions, Callbacks):  # compiled derivatives are exact
        return
    # A mistake may vanish at the very point to which it led, so the start gets a look too.
    for x in point.x, _start_nearby(point):
        if not _agrees_along_a_line(point, x) and (findings := check_derivatives(point.problem, x).findings):
            rest = f" It is one of at least {len(findings)}." * (len(findings) > 1)
            yield f"A derivative looks wrong: {printable(findings[0].message)}.{rest} Run algencan.check_derivatives."
            return


def _start_nearby(point: Point) -> Vector:
    """Off the zeros and ones of the start, which hide mistakes; or the point itself, if that can't be evaluated."""
    problem = point.problem
    moves = np.random.default_rng(0).uniform(-0.1, 0.1, problem.n) * np.maximum(1.0, np.abs(problem.x0))
    x = np.clip(problem.x0 + moves, problem.lower, problem.upper)
    return x if np.isfinite(np.hstack(point.retried(lambda: point.model.values_at(x)))).all() else point.x


def _agrees_along_a_line(point: Point, x: Vector) -> bool:
    """A screen of a few evaluations, which spares a sound model the thousands of a full check."""
    problem, generator = point.problem, np.random.default_rng(1)
    step, weights = (
        1e-6 * generator.uniform(0.5, 1, problem.n) * np.maximum(1.0, np.abs(x)),
        generator.random(problem.m),
    )
    ends = [np.clip(x + side * step, problem.lower, problem.upper) for side in (-1, 1)]
    middle, move = 0.5 * (ends[0] + ends[1]), ends[1] - ends[0]

    def agrees(matrix: sparse.sparray, before: Vector, after: Vector, noise: float) -> bool:
        allowed = 1e-6 * (abs(matrix) @ move) + 100 * noise * (np.abs(before) + abs(matrix) @ np.abs(x))
        return bool((np.abs(after - before - matrix @ move) <= allowed).all())

    gradient, jacobian = point.retried(lambda: point.model.derivatives_at(middle))
    before, after = point.retried(lambda: [np.hstack(point.model.values_at(end)) for end in ends])
    model, noise = point.model, point.model.value_error
    if not agrees(sparse.vstack([sparse.csr_array(gradient[None]), jacobian]), before, after, noise):
        return False
    if model.approximate_hessian or model.has_hessian_operator:
        return not model.has_hessian_operator or problem.n > PROBED_ORDER
    lower = point.retried(lambda: point.model.hessian_at(middle, weights))
    before, after = (point.lagrangian_gradient(end, weights) for end in ends)
    return agrees(lower + sparse.tril(lower, -1).T, before, after, max(noise, model.derivative_error))


def _kink(point: Point, multipliers: Vector) -> Iterator[str]:
    # Differences blur a kink, so a run on them stops further from it.
    distances = (1e-4, 1e-2) if point.model.derivative_error else (1e-7,)
    yield from islice((cause for distance in distances for cause in _kink_within(point, multipliers, distance)), 1)


def _kink_within(point: Point, multipliers: Vector, distance: float) -> Iterator[str]:
    """The gap between a smooth function's slopes to the left and right shrinks with the step. A kink's gap stays."""
    problem, model, weights = point.problem, point.model, np.append(1.0, multipliers)
    here, residual = np.append(point.objective, point.constraints), point.gradient + multipliers @ point.jacobian
    steps = distance * np.maximum(1.0, np.abs(point.x))
    has_room = np.minimum(point.x - problem.lower, problem.upper - point.x) > 10 * steps
    noise = 100 * model.value_error * (np.abs(weights) @ np.abs(here))

    def gap(j: int, step: float) -> float:
        move = np.where(np.arange(problem.n) == j, step, 0.0)
        left, right = point.retried(lambda: [np.hstack(point.model.values_at(point.x + s * move)) for s in (-1, 1)])
        return float(abs(weights @ (left + right - 2 * here)) / step)

    def jumps_at(j: int) -> bool:
        near = gap(j, steps[j])
        if not near > max(0.1 * np.abs(residual[has_room]).max(), noise / steps[j]):
            return False
        return all(0.9 * near < gap(j, factor * steps[j]) < 2 * near for factor in (3, 10))  # rounding's gap would fall

    if jumps := list(filter(jumps_at, largest_first(np.abs(residual), has_room)[:KINK_CANDIDATES])):
        yield (
            f"The derivatives by {_named(jumps, problem._variable_name)} jump here, as those of abs, min and max do. "
            'derivatives="trace" solves these exactly; write another kink with an extra variable and smooth rows.'
        )


def _outliers(sizes: Vector) -> list[int]:
    """If the nonzero sizes spread too widely, or lie too far from 1, those that are furthest out."""
    is_seen = sizes > 0
    distances = np.abs(np.log(np.where(is_seen, sizes, 1.0)))
    if not is_seen.any():
        return []
    furthest, spread = np.exp(distances.max()), sizes.max() / sizes[is_seen].min()
    if furthest < (0.01 * SPREAD if spread >= SPREAD else SPREAD):
        return []
    return largest_first(distances, distances >= 0.75 * distances.max())


def _row_scales(point: Point) -> Iterator[str]:
    """A gradient may be small by chance, so a small row must be so at the start too, and in its value and limits."""
    problem, sizes = point.problem, row_sizes(point.jacobian)
    numbers = np.nan_to_num([point.constraints, problem.constraint_lower, problem.constraint_upper], posinf=0, neginf=0)
    others = np.maximum(row_sizes(point.first_derivatives[1]), np.abs(numbers).max(axis=0))
    sizes = np.maximum(sizes, np.minimum(others, 1.0))
    if rows := _outliers(sizes):
        yield (
            f"Badly scaled constraints, by their largest derivative: {_named(rows, problem._constraint_name, sizes)}. "
            "Multiply each by a factor that brings it near 1."
        )


def _column_scales(point: Point) -> Iterator[str]:
    """A variable's size in the model is its largest entry in the scaled rows, or the root of its curvature."""
    problem = point.problem
    sizes = row_sizes(unit_rows(point.jacobian).T)
    if not point.model.approximate_hessian:
        curvatures = point.retried(lambda: point.model.hessian_at(point.x, np.zeros(problem.m))).diagonal()
        roots = np.sqrt(np.abs(np.nan_to_num(curvatures, posinf=0, neginf=0)))
        sizes = np.maximum(sizes, roots / (roots.max() or 1))
    sizes[problem.lower == problem.upper] = 0
    if columns := _outliers(sizes):
        strongest = printable(problem._variable_name(int(sizes.argmax())))
        yield (
            f"Badly scaled variables, by their effect beside that of {strongest}: "
            f"{_named(columns, problem._variable_name, sizes)}. Change their units, or give variable_scales."
        )
    if huge := largest_first(np.abs(point.x), np.abs(point.x) > 1e8):
        yield (
            f"Very large variables: {_named(huge, problem._variable_name, point.x)}. "
            "Change their units; or, if they run away, bound them."
        )


def surplus_equations(point: Point) -> Iterator[str]:
    """The overdetermined block of Dulmage and Mendelsohn: the equations that some largest matching leaves out."""
    problem = point.problem
    equations = np.flatnonzero(problem.constraint_lower == problem.constraint_upper)
    unknowns = np.flatnonzero(problem.lower < problem.upper)
    pattern = point.jacobian[equations][:, unknowns]
    # Dense patterns hold every entry, so one that is 0 at the start too counts as absent.
    pattern = sparse.csr_array(abs(pattern) + abs(point.first_derivatives[1][equations][:, unknowns]) != 0)
    row_of = maximum_bipartite_matching(pattern, "row")
    left_out = np.setdiff1d(np.arange(len(equations)), row_of)
    if not len(left_out):
        return
    rows, columns = pattern.nonzero()
    rows, partners = rows[row_of[columns] >= 0], row_of[columns][row_of[columns] >= 0]
    exchanges = sparse.csr_array((np.ones(len(rows)), (rows, partners)), (len(equations),) * 2)
    block = np.flatnonzero(dijkstra(exchanges, indices=left_out, min_only=True) < np.inf)
    variables = unknowns[np.isin(row_of, block)]
    block = equations[block][np.argsort(-np.abs(point.excess[equations[block]]), kind="stable")]
    where = f", on {_named(variables.tolist(), problem._variable_name)}" if len(variables) else ""
    yield (
        f"More equations ({len(block):,}) than free variables ({len(variables):,}) in the block of "
        f"{_named(block.tolist(), problem._constraint_name)}{where}: they are dependent, or can't all hold. "
        "Free a variable or drop an equation there. To fit data, minimise the sum of their squares instead."
    )


def _dependence(point: Point) -> Iterator[str]:
    """Inverse iteration finds the combination of the active gradients that comes nearest to 0."""
    problem = point.problem
    if surplus := list(surplus_equations(point)):
        yield from surplus
        return
    distances = np.minimum(np.abs(point.values - point.lower), np.abs(point.values - point.upper))
    is_active = (point.lower == point.upper) | (distances <= 1e-6 * np.maximum(1.0, np.abs(point.values)))
    rows, free = np.flatnonzero(is_active[: problem.m]), np.flatnonzero(~is_active[problem.m :])
    if not len(rows) or not len(free):
        return
    normals = unit_rows(point.jacobian[rows])[:, free]
    factor = saddle_factor(sparse.eye_array(len(free)), normals)
    weights = np.random.default_rng(0).uniform(1, 2, len(rows))
    for _ in range(4):
        weights = factor.solve(np.concatenate([np.zeros(len(free)), weights]))[len(free) :]
        weights /= np.abs(weights).max()
    if np.abs(weights @ normals).max() <= DEPENDENT * np.linalg.norm(weights) / np.sqrt(len(free)):
        members = rows[largest_first(np.abs(weights), np.abs(weights) > 1e-3)].tolist()
        bounds = " once the active bounds are held" * (len(free) < problem.n)
        state = "are linearly dependent" if len(members) > 1 else "vanishes"
        yield (
            f"Dependent constraints: the gradient{'s' * (len(members) > 1)} of "
            f"{_named(members, problem._constraint_name)} {state} here{bounds}. "
            "Remove or restate a constraint that the others imply."
        )


def _huge_multipliers(point: Point, result: Record) -> Iterator[str]:
    if result.violation > 1e-4:  # far from feasibility they are only the penalty times the violation
        return
    forces = np.abs(result.multipliers) * np.maximum(1.0, row_sizes(point.jacobian))
    if rows := largest_first(forces, forces > SPREAD * max(1.0, np.abs(point.gradient).max())):
        yield (
            f"Huge multipliers: {_named(rows, point.problem._constraint_name, result.multipliers)}. "
            "These constraints leave almost no room: relax them slightly, or restate them."
        )


def _missing_derivatives(point: Point, result: Record) -> Iterator[str]:
    if point.model.derivative_error:
        yield (
            f"The first derivatives are approximate, to about {point.model.derivative_error:.0e}. "
            'Give exact ones, or try derivatives="trace".'
        )
    elif point.model.approximate_hessian and result.inner_iterations > 100:
        yield 'The Hessian is approximated, which costs iterations. Give it, or try derivatives="trace".'
