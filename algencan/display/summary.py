"""A result in a few lines: for the end of the log, for `repr` and for notebooks."""

import numpy as np

from algencan.display.text import counted, duration, printable, table
from algencan.record import Record
from algencan.status import Status

FIELDS = frozenset(
    {"status", "message", "x", "fun", "multipliers", "violation", "optimality", "complementarity", "nit"}
    | {"inner_iterations", "nfev", "njev", "nhev", "factorizations", "time", "evaluation_time", "linear_algebra_time"}
)
SHOWN_VARIABLES = 20


def can_describe(result: Record) -> bool:
    """A result is a dictionary that anyone may build or edit, and `repr` must never raise."""
    return result.keys() >= FIELDS and isinstance(result.status, Status)


def time_parts(result: Record) -> dict[str, float]:
    parts = {"evaluations": result.evaluation_time, "linear algebra": result.linear_algebra_time}
    return parts | {"the rest": max(0.0, result.time - sum(parts.values()))}


def facts(result: Record) -> list[tuple[str, str]]:
    shares = ", ".join(f"{name} {seconds / (result.time or 1):.0%}" for name, seconds in time_parts(result).items())
    attempts = f" ({', '.join(result.attempts)})" if result.get("attempts") else ""
    return [
        ("objective", f"{result.fun:.12g}"),
        *((name, f"{result[name]:.1e}") for name in ("violation", "optimality", "complementarity")),
        ("iterations", f"{result.nit:,} outer, {result.inner_iterations:,} inner{attempts}"),
        ("evaluations", f"{result.nfev:,} of values, {result.njev:,} of gradients, {result.nhev:,} of Hessians"),
        ("factorisations", f"{result.factorizations:,}"),
        ("time", f"{duration(result.time)} ({shares})"),
    ]


def as_summary(result: Record) -> str:
    return "\n".join([result.message, *table(facts(result))])


def as_text(result: Record) -> str:
    vectors = [(name, _short(result[name])) for name in ("x", "multipliers") if len(result[name])]
    return "\n".join([f"<Result {result.status.name}> {result.message}", *table(vectors + facts(result))])


def as_html(result: Record) -> str:
    import html

    problem, x = result._problem, result.x
    title = f"{printable(problem.name)}: " if problem is not None and problem.name else ""
    names = [problem._variable_name(j) if problem else f"x[{j}]" for j in range(min(len(x), SHOWN_VARIABLES))]
    values = [(printable(name), f"{value:.10g}") for name, value in zip(names, x, strict=False)]
    values += [("...", f"{len(x) - len(names):,} more")] if len(x) > len(names) else []
    colour = "#1a7f37" if result.status == Status.SOLVED else "#cf222e"
    return (
        f'<div><p>{html.escape(title)}<b style="color:{colour}">{result.status.name}</b>. '
        f"{html.escape(result.message)}</p>{_html_table(facts(result))}"
        f"<details><summary>{counted(len(x), 'variable')}</summary>{_html_table(values)}</details></div>"
    )


def _html_table(rows: list[tuple[str, str]]) -> str:
    import html

    left = 'style="text-align:left"'
    cells = (f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(text)}</td></tr>" for name, text in rows)
    return f"<table>{''.join(cells)}</table>"


def _short(vector: np.ndarray) -> str:
    numbers = [f"{value:.8g}" for value in (vector if len(vector) <= 6 else (*vector[:3], *vector[-2:]))]
    if len(vector) <= 6:
        return f"[{', '.join(numbers)}]"
    return f"[{', '.join([*numbers[:3], '...', *numbers[3:]])}] ({len(vector):,} values)"
