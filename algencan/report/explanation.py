"""`Result.explain`: what happened, in plain words, and what to try."""

import numpy as np

from algencan.display.summary import can_describe
from algencan.display.text import counted, duration, listed, printable, table
from algencan.options import Options
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.pairs.forms import violations
from algencan.report.conflict import describe_conflict
from algencan.report.failure import describe_failure
from algencan.report.point import Point, Vector, largest_first
from algencan.report.troubles import surplus_equations, troubles, wrong_derivatives
from algencan.status import Status

SHOWN = 10
WITHOUT_PROBLEM = "This result no longer knows its problem: explain(problem) gives names and a diagnosis."
WITH_PAIRS = "Not all branches of the complementary pairs were tried: another start may find a feasible one."
ADVICE = {
    Status.STALLED: "If the point is good enough, loosen the tolerance that it misses; otherwise try another start.",
    Status.PENALTY_LIMIT: "The constraints may have no solution near here, or no multipliers: try another start.",
    Status.ITERATION_LIMIT: "To go on, pass this result as start=, with a higher max_iterations if you set one.",
    Status.TIME_LIMIT: "To go on, pass this result as start=, or raise time_limit.",
    Status.STOPPED: "To go on, pass this result as start=.",
}


class Explanation(str):
    """Text that shows as itself at a prompt, with no quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)


def explain(result: Record, problem: Problem | None) -> Explanation:
    if not can_describe(result):  # such as the stand-in for a solve that raised
        return Explanation(result.get("message", "This result was not made by a solve."))
    if problem is not None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}")
        if (problem.n, problem.m) != (len(result.x), len(result.multipliers)):
            sizes = f"{counted(len(result.x), 'variable')} and {counted(len(result.multipliers), 'constraint')}"
            raise ValueError(f"the result has {sizes}, so it is not a result of {problem!r}")
    with np.errstate(all="ignore"):
        return Explanation("\n".join(_Explainer(result, problem).lines()))


class _Explainer:
    def __init__(self, result: Record, problem: Problem | None) -> None:
        self.result, self.problem, self.options = result, problem, result._options or Options()

    def lines(self) -> list[str]:
        result, problem = self.result, self.problem
        if result.status == Status.SOLVED:
            lines = self.solved()
        elif result.status == Status.UNBOUNDED:
            lines = self.unbounded()
        elif result.status == Status.INFEASIBLE and problem is not None and problem.complements is not None:
            lines = [result.message, *self.most_violated(violations(problem, result.x, result.constraints)), WITH_PAIRS]
        elif result.status == Status.INFEASIBLE and problem is not None:
            point = Point(problem, result.x)
            lines = describe_conflict(point, self.options, result.time)
            lines += [*wrong_derivatives(point), *surplus_equations(point)] if point.is_finite else []
        elif result.status == Status.INFEASIBLE:
            lines = [result.message, *self.most_violated(result.multipliers)]
        elif result.status == Status.EVALUATION_ERROR:
            lines = [result.message, *(describe_failure(problem, result.x) if problem is not None else [])]
        else:
            lines = self.unfinished()
        if attempts := result.get("attempts"):
            made = f"Attempts made: {', '.join(attempts)}."
            lines = [f"{lines[0]} {made}", *lines[1:]] if result.success else [*lines, made]
        return lines + [WITHOUT_PROBLEM] * (problem is None)

    def variable(self, index: int) -> str:
        return f"x[{index}]" if self.problem is None else printable(self.problem._variable_name(index))

    def constraint(self, index: int) -> str:
        return f"c[{index}]" if self.problem is None else printable(self.problem._constraint_name(index))

    def solved(self) -> list[str]:
        result, m = self.result, len(self.result.multipliers)
        lines = [f"Solved: the objective is {result.fun:.10g}, after {counted(result.inner_iterations, 'iteration')}."]
        forces = np.concatenate([result.multipliers, result.bound_multipliers])
        values = np.concatenate([result.constraints, result.x])
        scaled = result.objective_scale * np.abs(forces)
        scaled[:m] /= result.constraint_scales
        binding = largest_first(np.abs(forces), scaled > self.options.complementarity_tolerance)
        if not binding:
            return [*lines, "No constraint or bound holds the solution back: all shadow prices are 0."]
        # Without the problem the sense is unknown, and the multipliers are those of a minimisation.
        sign = 1 if self.problem is not None and self.problem.maximize else -1
        rows = [["limit", "held", "shadow price"]]
        for index in binding[:SHOWN]:
            name = self.constraint(index) if index < m else self.variable(index - m)
            rows.append([name, self.held(index, forces[index], values[index]), f"{sign * forces[index]:+.6g}"])
        subject = "objective" if self.problem is not None else "minimised objective"
        lines.append(
            f"It is held by {counted(len(binding), 'active limit')}. "
            f"A shadow price is the change in the {subject} for each unit that its limit rises."
        )
        rest = [f"  and {len(binding) - SHOWN:,} more, in multipliers and bound_multipliers"]
        return lines + table(rows) + rest * (len(binding) > SHOWN)

    def held(self, index: int, force: float, value: float) -> str:
        if (problem := self.problem) is None:
            return f"at {value:.6g}"
        if index < problem.m:
            lower, upper = problem.constraint_lower[index], problem.constraint_upper[index]
        else:
            lower, upper = problem.lower[index - problem.m], problem.upper[index - problem.m]
        return f"= {lower:.6g}" if lower == upper else f"<= {upper:.6g}" if force > 0 else f">= {lower:.6g}"

    def unbounded(self) -> list[str]:
        result, problem = self.result, self.problem
        moves = result.x - (0 if problem is None else np.clip(problem.x0, problem.lower, problem.upper))
        sizes = np.abs(moves)
        # A variable may follow another's square root, so "far" is judged on a logarithmic scale.
        runaways = largest_first(sizes, sizes >= min(sizes.max(), max(1e3, sizes.max() ** 0.3)))
        rows = []
        for j in runaways[:SHOWN]:
            side, note = "upper" if moves[j] > 0 else "lower", ""
            if problem is not None:
                bound = getattr(problem, side)[j]
                note = f"its {side} bound is {bound:.6g}" if np.isfinite(bound) else f"it has no {side} bound"
            rows.append([self.variable(j), f"{'rose' if moves[j] > 0 else 'fell'} to {result.x[j]:.3g}", note])
        lines = [f"Unbounded: the objective reached {result.fun:.3g} at a feasible point."]
        if sizes.max() < 1e3:
            return [
                *lines,
                f"No variable ran away: the largest move was {self.variable(runaways[0])}'s, by {sizes.max():.3g}.",
                "So the objective has a pole or grows very fast near this point: keep away from it with a bound.",
                "If such values are normal for this model, rescale the objective or lower objective_target.",
            ]
        return [
            f"{lines[0]} {counted(len(runaways), 'variable')} ran away:",
            *table(rows),
            *[f"  and {len(runaways) - SHOWN:,} more"] * (len(runaways) > SHOWN),
            "Look for a missing bound or constraint on them, or a wrong sign in the objective.",
        ]

    def unfinished(self) -> list[str]:
        result = self.result
        lines = [result.message, self.misses(), *self.trend()]
        if self.problem is not None and (point := Point(self.problem, result.x)).is_finite:
            lines += self.most_violated(violations(self.problem, point.x, point.constraints))
            findings = [f"  - {finding}" for finding in troubles(point, result)]
            lines += ["Likely causes:", *findings] if findings else ["The scaling and the derivatives look sound."]
        return [*lines, ADVICE[result.status]]

    def misses(self) -> str:
        result, options = self.result, self.options
        tolerances = {
            "violation": options.feasibility_tolerance,
            "optimality": result.tolerance,
            "complementarity": options.complementarity_tolerance,
        }
        missed = [
            f"{name} {result[name]:.1e} (needs {tolerance:.0e})"
            for name, tolerance in tolerances.items()
            if not result[name] <= tolerance
        ]
        spent = f"After {counted(result.inner_iterations, 'iteration')} and {duration(result.time)}"
        if not missed:
            return f"{spent}, the residuals are within their tolerances, but the point is not confirmed as a solution."
        kind = "feasible" if result.violation <= options.feasibility_tolerance else "infeasible"
        return f"{spent}, the best point is {kind}, with {listed(missed, len(missed))}."

    def trend(self) -> list[str]:
        """Compare the last quarter of the run with what came before it."""
        history = self.result.history
        if len(history) < 8 or self.result.status == Status.STALLED:
            return []
        errors, late = history["violation"], len(history) // 4
        if self.result.violation <= self.options.feasibility_tolerance:
            errors = np.max([errors, history["optimality"], history["complementarity"]], axis=0)
            errors[history["restoring"] == 1] = np.inf  # its optimality is that of another problem
        before, after = errors[:-late].min(), errors[-late:].min()
        if after < 0.5 * before:
            return [
                f"It was still converging: the last {late:,} iterations cut the error from {before:.1e} to {after:.1e}."
            ]
        first, last = (f"{value:.8g}" for value in history["objective"][[-late - 1, -1]])
        change = f", and took the objective from {first} to {last}" * (first != last)
        return [f"The last {late:,} iterations did not halve the error{change}."]

    def most_violated(self, excess: Vector) -> list[str]:
        broken = largest_first(np.abs(excess), np.abs(excess) > self.options.feasibility_tolerance)
        names = (f"{self.constraint(i)} by {abs(excess[i]):.3g}" for i in broken[:5])
        return [f"Most violated: {listed(names, len(broken))}."] if broken else []
