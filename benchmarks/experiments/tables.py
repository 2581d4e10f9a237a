"""From checked rows: the README's table, and the tables and profile of the paper's section 6 beside its figures."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from runs import Row

LABELS = {"auto": "algencan", "paper": 'algencan, `strategy="paper"`', "ipopt": "Ipopt"}
OURS = "auto", "paper"
FEASIBLE = 1e-8
BOUND_TOLERANCES = [10.0**-power for power in range(1, 17)] + [0.0]
OBJECTIVE_TOLERANCES = [10.0**-power for power in range(1, 9)] + [0.0]
SIZE_SHARES = 0.1, 0.01, 0.001

# As printed in the paper, whose text counts 157 feasibility problems where its table has 156.
PUBLISHED_CLASSES = {
    "unconstrained": (217, 100_000, 15, 87, 97),
    "bound-constrained": (144, 149_624, 5, 60, 72),
    "feasibility": (156, 123_200, 5, 40, 55),
    "NLP": (740, 250_997, 67, 263, 379),
}
# fmt: off
PUBLISHED_FEASIBLE = {
    "Algencan": (1132, 1132, 1131, 1131, 1131, 1130, 1130, 1130, 1121, 1115, 1112, 1105, 1092, 1082, 1077, 1069, 1058),
    "Ipopt": (1073, 1072, 1070, 1068, 1056, 1044, 1016, 970, 794, 793, 793, 793, 793, 792, 792, 792, 791),
}
# fmt: on
PUBLISHED_BEST = {
    "Algencan": (722, 715, 706, 694, 691, 678, 675, 663, 498),
    "Ipopt": (723, 708, 699, 694, 683, 653, 623, 592, 383),
}

#: The rows of one problem, by solver.
Runs = dict[str, Row]


def by_problem(rows: Iterable[Row], solvers: Iterable[str] = LABELS) -> list[Runs]:
    """Only the problems on which each of these solvers has run."""
    problems: dict[str, Runs] = defaultdict(dict)
    for row in rows:
        problems[row.problem][row.solver] = row
    return [runs for _, runs in sorted(problems.items()) if runs.keys() >= set(solvers)]


def is_feasible(row: Row, bound_tolerance: float = 0.0) -> bool:
    return row.violation <= FEASIBLE and row.bound_violation <= bound_tolerance and math.isfinite(row.objective)


def is_solved(row: Row) -> bool:
    """With no objective, any feasible point is a solution, whatever multipliers come with it."""
    return (
        row.violation <= 1e-6 and row.bound_violation <= 1e-6 and (row.kkt_error <= 1e-5 or row.kind == "feasibility")
    )


def is_best(row: Row, other: Row, tolerance: float) -> bool:
    least = min(row.objective, other.objective)
    return row.objective <= least + tolerance * max(1.0, abs(least))


def feasible_pairs(problems: list[Runs], solver: str) -> list[tuple[Row, Row]]:
    pairs = ((runs[solver], runs["ipopt"]) for runs in problems)
    return [pair for pair in pairs if all(map(is_feasible, pair))]


def paired_times(problems: list[Runs], solver: str) -> np.ndarray:
    """A row of both times for each problem where both are feasible and their objectives agree to 0.1."""
    pairs = [(a, b) for a, b in feasible_pairs(problems, solver) if is_best(a, b, 0.1) and is_best(b, a, 0.1)]
    return np.maximum(np.reshape([(a.seconds, b.seconds) for a, b in pairs], (-1, 2)), 1e-6)


def headline(sets: dict[str, list[Runs]]) -> str:
    """Times are compared on the problems that both solvers of a pair solve."""

    def ratio(problems: list[Runs], peer: str) -> str:
        pairs = [(runs["auto"], runs[peer]) for runs in problems if is_solved(runs["auto"]) and is_solved(runs[peer])]
        logarithms = [math.log(max(ours.seconds, 1e-6) / max(theirs.seconds, 1e-6)) for ours, theirs in pairs]
        return f"{math.exp(np.mean(logarithms)):.2f}" if pairs else "none"

    solvers, rows = ("auto", "ipopt", "adaptive"), []
    for title, problems in sets.items():
        counts = (sum(is_solved(runs[solver]) for runs in problems) for solver in solvers)
        rows.append([f"{len(problems):,} {title}", *counts, ratio(problems, "ipopt"), ratio(problems, "adaptive")])
    claims = [[runs[solver] for problems in sets.values() for runs in problems] for solver in solvers]
    false = [sum(row.status == "solved" and not is_solved(row) for row in own) for own in claims]
    heading = (
        "problems",
        "algencan solves",
        "Ipopt solves",
        "adaptive solves",
        "time / Ipopt's",
        "time / adaptive",
    )
    note = "Successes that the check does not confirm: algencan {}, Ipopt {}, Ipopt with `mu_strategy=adaptive` {}."
    return f"{_table(heading, rows)}\n\n{note.format(*false)}"


def markdown(problems: list[Runs], picture: str) -> str:
    sections = {
        "Outcomes": _outcomes(problems),
        "Problems by class": _classes(problems),
        "Feasibility by bound tolerance": _feasibility(problems),
        "Best objective by tolerance": _objectives(problems),
        "Performance profile": [f"![Performance profiles of CPU time]({picture})", *_times(problems)],
        "Where Ipopt is still better": _losses(problems),
    }
    return "\n\n".join(block for title, blocks in sections.items() for block in (f"### {title}", *blocks))


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 120, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] + ["--:"] * (len(heading) - 1), *rows]
    cells = ([f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _tolerance(value: float) -> str:
    return f"1e{round(math.log10(value))}" if value else "0"


def _outcomes(problems: list[Runs]) -> list[str]:
    tests: dict[str, Callable[[Row], bool]] = {
        "solved: violations of at most 1e-6, and a KKT error of at most 1e-5": is_solved,
        "feasible to 1e-8, and inside the bounds exactly": is_feasible,
        "success claimed": lambda row: row.status == "solved",
        "success claimed, which that check does not confirm": lambda row: row.status == "solved" and not is_solved(row),
        "time limit reached": lambda row: row.status == "time limit",
        "no answer: crashed, raised, or ran far past the limit": lambda row: not row.kind,
    }
    rows = (
        [text, *(sum(test(runs[solver]) for runs in problems) for solver in LABELS)] for text, test in tests.items()
    )
    return [_table([f"of {len(problems):,} problems", *LABELS.values()], rows)]


def _classes(problems: list[Runs]) -> list[str]:
    described = [max(runs.values(), key=lambda row: row.n) for runs in problems]
    rows = []
    for kind, published in PUBLISHED_CLASSES.items():
        sizes = [row.n for row in described if row.kind == kind]
        largest = max(sizes, default=0)
        here = len(sizes), largest, *(sum(n >= share * largest for n in sizes) for share in SIZE_SHARES)
        rows.append([kind, *(f"{ours:,} ({theirs:,})" for ours, theirs in zip(here, published, strict=True))])
    heading = ["class", "problems", "n_max", *(f"n ≥ {share} n_max" for share in SIZE_SHARES)]
    return ["The paper's figures are in brackets.", _table(heading, rows)]


def _feasibility(problems: list[Runs]) -> list[str]:
    rows = [
        [
            _tolerance(tolerance),
            *(sum(is_feasible(runs[solver], tolerance) for runs in problems) for solver in LABELS),
            *published,
        ]
        for tolerance, *published in zip(BOUND_TOLERANCES, *PUBLISHED_FEASIBLE.values(), strict=True)
    ]
    text = (
        "Problems where the answer meets the constraints to 1e-8, and the bounds to the given tolerance: "
        f"of {len(problems):,} here, and of 1,258 in the paper."
    )
    return [
        paragraph(text),
        _table(["tolerance", *LABELS.values(), *(f"published: {name}" for name in PUBLISHED_FEASIBLE)], rows),
    ]


def _objectives(problems: list[Runs]) -> list[str]:
    rows = []
    for solver in OURS:
        pairs = feasible_pairs(problems, solver)
        for label, ordered in (LABELS[solver], pairs), ("Ipopt, beside it", [pair[::-1] for pair in pairs]):
            counts = (sum(is_best(*pair, tolerance) for pair in ordered) for tolerance in OBJECTIVE_TOLERANCES)
            rows.append([label, len(pairs), *counts])
    rows += [[f"published: {name}", 757, *counts] for name, counts in PUBLISHED_BEST.items()]
    text = (
        "Of the problems where both solvers of a pair are feasible and inside the bounds exactly, those where "
        "f ≤ f_min + tolerance · max(1, |f_min|), with f_min the lower of the two objectives."
    )
    return [paragraph(text), _table(["", "of", *map(_tolerance, OBJECTIVE_TOLERANCES)], rows)]


def _times(problems: list[Runs]) -> list[str]:
    rows: list[list[object]] = []
    for solver in OURS:
        if len(times := paired_times(problems, solver)):
            ratios = times[:, 0] / times[:, 1]
            shares = f"{np.mean(ratios <= 1):.0%}", f"{np.mean(ratios >= 1):.0%}"
            rows.append([LABELS[solver], len(times), *shares, f"{np.exp(np.log(ratios).mean()):.2f}"])
    rows.append(["published: Algencan", 688, "48%", "53%", "not given"])
    text = "Of the problems above, those where the two objectives agree to 0.1. A tie counts for both."
    return [text, _table(["", "problems", "fastest", "Ipopt fastest", "time / Ipopt's, geometric mean"], rows)]


def _losses(problems: list[Runs]) -> list[str]:
    pairs = [(runs["auto"], runs["ipopt"]) for runs in problems]
    both = [(ours, theirs) for ours, theirs in pairs if is_solved(ours) and is_solved(theirs)]

    def cases(pairs: list[tuple[Row, Row]], holds: Callable[[Row, Row], bool], note: Callable[[Row, Row], str]) -> str:
        names = [f"`{ours.problem}` ({note(ours, theirs)})" for ours, theirs in pairs if holds(theirs, ours)]
        wins = sum(holds(ours, theirs) for ours, theirs in pairs)
        count = f"{len(names)} problem{'s' * (len(names) != 1)} (the reverse: {wins})"
        return f"{count}: {', '.join(names)}." if names else f"{count}."

    items = {
        "Only Ipopt solves": cases(pairs, lambda a, b: is_solved(a) and not is_solved(b), lambda ours, _: ours.status),
        "Both solve, and Ipopt's objective is lower by over 1e-4 relative, on": cases(
            both,
            lambda a, b: not is_best(b, a, 1e-4),
            lambda ours, theirs: f"{ours.objective:.6g} for {theirs.objective:.6g}",
        ),
        "Both solve, and Ipopt is over three times and 10 ms faster, on": cases(
            both,
            lambda a, b: b.seconds > max(3 * a.seconds, a.seconds + 0.01),
            lambda ours, theirs: f"{ours.seconds / theirs.seconds:.0f}×",
        ),
    }
    return [
        "Beside the default strategy:",
        "\n".join(paragraph(f"- {title} {text}", "  ") for title, text in items.items()),
    ]


def draw_profile(problems: list[Runs], path: Path) -> None:
    """Dolan and Moré's profile, for each strategy against Ipopt: profiles of three solvers can mislead."""
    from matplotlib.figure import Figure
    from PIL import Image

    figure = Figure(figsize=(9.5, 3.9), layout="constrained")
    for axes, solver in zip(figure.subplots(1, 2, sharey=True), OURS, strict=True):
        times = paired_times(problems, solver)
        ratios = np.sort(times / times.min(axis=1, keepdims=True), axis=0)
        widest = 1.2 * ratios.max(initial=10)
        for column, label, colour in (0, "algencan", "#0072b2"), (1, "Ipopt", "#d55e00"):
            factors = np.unique(np.append(ratios[:, column], [1, widest]))
            shares = np.searchsorted(ratios[:, column], factors, "right") / max(1, len(times))
            axes.step(factors, shares, where="post", color=colour, label=f"{label}: fastest on {shares[0]:.0%}")
        axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02), xlabel="CPU time within this factor of the fastest")
        axes.set_title(f'strategy="{solver}", {len(times):,} problems')
        axes.locator_params(axis="x", subs=(1, 2, 5) if widest < 500 else (1,))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, columnspacing=1)
    figure.axes[0].set_ylabel("share of the problems")
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
