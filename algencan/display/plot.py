"""A run as one picture: residuals, objective, penalty, and where the time went."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from algencan.display.summary import can_describe, time_parts
from algencan.display.text import counted, duration, printable
from algencan.options import Options
from algencan.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"
#: Residuals below this, and exact zeros, are drawn here.
FLOOR = 1e-17
#: Matplotlib's axes overflow near the largest float.
CEILING = 1e100


def plot(result: Record, path: str | PathLike[str] | None = None) -> "Figure":
    if not (can_describe(result) and "history" in result):
        raise ValueError("this result has no history to plot")
    figure = _new_figure(on_screen=path is None)
    residuals, objective, penalty, times = figure.subplots(2, 2).flat
    history = result.history
    _draw_residuals(residuals, history, result._options or Options())
    _draw_objective(objective, history)
    _draw_penalty(penalty, history, has_constraints=len(result.multipliers) > 0)
    for axes in residuals, objective, penalty:
        _mark_iterations(axes, history)
    for axes in residuals, penalty:
        if axes.lines:  # below the axes, where it hides no curve
            axes.legend(fontsize="small", ncols=3, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    _draw_times(times, result)
    name = printable(result._problem.name) if result._problem is not None else ""
    ending = f"{result.status.name} after {counted(result.inner_iterations, 'iteration')}, objective {result.fun:.8g}"
    figure.suptitle(f"{name}: {ending}" if name else ending, parse_math=False)
    if path is not None:
        figure.savefig(path, dpi=100)
    return figure


def _new_figure(on_screen: bool) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("a plot needs matplotlib: pip install 'algencan[plot]'") from None
    if not on_screen:  # pyplot would keep the figure alive, and may want a display
        return Figure(figsize=(10, 7), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(10, 7), layout="constrained")


def _line(axes: "Axes", history: np.ndarray, values: np.ndarray, colour: str, label: str) -> None:
    marker = "." if len(history) <= 80 else ""
    axes.plot(history["iteration"], np.clip(values, -CEILING, CEILING), color=colour, label=label, marker=marker)


def _dots(axes: "Axes", history: np.ndarray, values: np.ndarray, colour: str, label: str) -> None:
    shown = np.where(values > 0, np.clip(values, FLOOR, CEILING), np.nan)
    axes.plot(history["iteration"], shown, ".", markersize=4, color=colour, label=label)


def _draw_residuals(axes: "Axes", history: np.ndarray, options: Options) -> None:
    for name, colour in ("violation", ORANGE), ("optimality", BLUE):
        if name == "optimality" or history[name].any():
            _line(axes, history, np.maximum(history[name], FLOOR), colour, name)
    if history["complementarity"].any():  # often exactly 0, which a line would zigzag to
        _dots(axes, history, history["complementarity"], GREEN, "complementarity")
    axes.axhline(options.optimality_tolerance, color=GREY, linestyle="--", linewidth=1, label="tolerance")
    axes.set(title="Residuals", yscale="log")


def _draw_objective(axes: "Axes", history: np.ndarray) -> None:
    values = history["objective"]
    _line(axes, history, values, BLUE, "objective")
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and sizes.max() > 1e3 * sizes.min():
        if (values > 0).all():
            axes.set_yscale("log")
        elif sizes.max() > 1e3 * (least := max(min(sizes[0], sizes[-1]), 1e-20 * min(sizes.max(), CEILING))):
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(least)))
            axes.yaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
    axes.set_title("Objective")


def _draw_penalty(axes: "Axes", history: np.ndarray, has_constraints: bool) -> None:
    is_penalised = has_constraints & (history["step"] > 0) & (history["restoring"] == 0)
    curves = {
        "penalty": (np.where(is_penalised, history["penalty"], 0), ORANGE),
        "barrier weight": (history["barrier"], BLUE),
        "Hessian shift": (history["shift"], GREEN),
    }
    for label, (values, colour) in curves.items():
        if values.any():
            _dots(axes, history, values, colour, label)
    axes.set_title("Penalty")
    if axes.lines:
        axes.set_yscale("log")
    else:
        axes.text(0.5, 0.5, "none was needed", color=GREY, ha="center", transform=axes.transAxes)
        axes.set_yticks([])


def _mark_iterations(axes: "Axes", history: np.ndarray) -> None:
    """Label the axis, and shade the feasibility phases."""
    edges = np.flatnonzero(np.diff(history["restoring"], prepend=0, append=0)).reshape(-1, 2)
    for index, (first, last) in enumerate(edges):
        ends = history["iteration"][first] - 0.5, history["iteration"][last - 1] + 0.5
        axes.axvspan(*ends, color=GREY, alpha=0.2, linewidth=0, label="" if index else "feasibility phase")
    last = history["iteration"].max(initial=1)
    axes.set(xlabel="iteration", xlim=(-0.03 * last, 1.03 * last))
    axes.locator_params(axis="x", integer=True)
    axes.grid(alpha=0.3)


def _draw_times(axes: "Axes", result: Record) -> None:
    parts = time_parts(result)
    shares = [100 * seconds / (result.time or 1) for seconds in parts.values()]
    bars = axes.barh(list(parts), shares, color=[BLUE, ORANGE, GREY], height=0.6)
    axes.bar_label(bars, [duration(seconds) for seconds in parts.values()], padding=4)
    axes.set(title=f"Time: {duration(result.time)}", xlabel="% of the solve", xlim=(0, 118), xticks=range(0, 101, 20))
    axes.invert_yaxis()
