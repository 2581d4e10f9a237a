import io
import os
import pickle
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from report_models import Network, hs71, quadratic

import algencan
from algencan import Options, Problem, Result
from algencan.display import log


def test_the_log_has_an_aligned_line_for_each_iteration(capsys):
    result = algencan.solve(hs71(maximize=True).replace(constraint_lower=[250, 40]), verbose=2)
    lines = capsys.readouterr().out.splitlines()
    assert "Maximising HS71: 4 variables (4 bounded), 2 constraints" in lines[0]
    rows = [line for line in lines if re.match(r" +\d+ +\d+ ", line)]
    ends = {tuple(word.end() for word in re.finditer(r"\S+", line)) for line in [lines[1], *rows]}
    assert len(ends) == 1 and len(lines[1]) <= 120
    assert [float(row.split()[3]) for row in rows] == pytest.approx(result.history["objective"], rel=1e-8)
    assert [row.split()[2].endswith("*") for row in rows] == list(result.history["restoring"])


def test_the_summary_alone(capsys):
    algencan.solve(hs71())
    assert capsys.readouterr() == ("", "")
    result = algencan.solve(hs71(), verbose=1)
    out, err = capsys.readouterr()
    assert result.message in out and "17.01401" in out and len(out.splitlines()) == 10 and "\r" not in out and not err


def screen(text):
    """What a terminal shows after this text."""
    lines = []
    for line in text.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_live_line_is_redrawn_and_leaves_no_trace(monkeypatch):
    result, terminal = algencan.solve(hs71()), Terminal()
    monkeypatch.setattr(log, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stdout", terminal)
    run = log.Log(hs71(), Options(verbose=1, time_limit=30))
    run.heartbeat()
    assert screen(terminal.getvalue())[-1].endswith("/30 s  starting")
    for row in result.history[:3]:
        run.row(row)
        run.heartbeat()
    assert len(screen(terminal.getvalue())) == 2 and "iter 2 " in screen(terminal.getvalue())[-1]
    run.finish(result)
    assert screen(terminal.getvalue())[1] == result.message


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_slow_solve_on_a_real_terminal_with_its_output_piped():
    script = (
        "import time, algencan, scipy.optimize as o\n"
        "slow = lambda x: time.sleep(0.03) or o.rosen(x)\n"
        "algencan.solve(algencan.Problem(slow, [-1.2, 1], gradient=o.rosen_der), verbose=1)"
    )
    ours, theirs = os.openpty()
    piped = subprocess.run([sys.executable, "-P", "-c", script], stdout=subprocess.PIPE, stderr=theirs, check=True)
    os.write(theirs, b".")
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    assert re.search(r"\r[\d.]+ s  iter \d+  f ", shown) and b"\r" not in piped.stdout and b"Solved" in piped.stdout


def test_repr_is_short_whatever_the_size():
    result = algencan.solve(Network().problem)
    text = repr(result)
    assert text.startswith("<Result SOLVED>") and "733 values" in text and f"{result.fun:.12g}" in text
    assert len(text.splitlines()) < 14 and max(map(len, text.splitlines())) < 110
    assert repr(pickle.loads(pickle.dumps(result))) == text
    assert "[1, 4.74299" in repr(algencan.solve(hs71()))


def test_repr_of_a_result_that_no_solve_made():
    assert "x: 3" in repr(Result(x=3)) and Result(x=3)._repr_html_() is None


def test_names_in_html_are_text():
    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)

        def handle_data(self, data):
            texts.append(data)

    tags, texts, names = set(), [], ["<script>alert(1)</script>", "a&amp;b", "<img src=x>", "d"]
    Reader().feed(algencan.solve(hs71(name="<i>model", variable_names=names))._repr_html_())
    assert tags == {"div", "p", "b", "table", "tr", "th", "td", "details", "summary"}
    assert set(names) < set(texts) and "<i>model: " in texts and "SOLVED" in texts


def test_the_plot_shows_the_history(tmp_path):
    pytest.importorskip("matplotlib")
    result = algencan.solve(hs71(name=r"$\not{maths$").replace(constraint_lower=[250, 40]))
    residuals, objective, penalty, times = result.plot(tmp_path / "run.png").axes
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert list(residuals.lines[0].get_ydata()) == list(result.history["violation"])
    assert list(objective.lines[0].get_ydata()) == list(result.history["objective"])
    assert np.nanmax(penalty.lines[0].get_ydata()) == result.history["penalty"].max()
    assert sum(bar.get_width() for bar in times.patches) == pytest.approx(100)
    assert bool(residuals.patches) == result.history["restoring"].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "problem",
    [
        Problem(lambda x: np.nan, [1]),
        quadratic([[0]], [0], 1.0),
        quadratic([[1]], [0]),
        Problem(lambda x: np.exp(x[0]) - x[0], [600], gradient=lambda x: np.exp(x) - 1),
    ],
)
def test_odd_runs_can_be_plotted(problem, tmp_path):
    pytest.importorskip("matplotlib")
    result = algencan.solve(problem)
    assert result.status.name in result.plot(tmp_path / "run.svg").get_suptitle()


def test_only_a_plot_without_a_path_belongs_to_pyplot(tmp_path):
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    result, before = algencan.solve(hs71()), pyplot.get_fignums()
    result.plot(tmp_path / "run.png")
    figure = result.plot()
    assert pyplot.get_fignums() == [*before, figure.number]
    pyplot.close(figure)


def test_a_plot_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"algencan\[plot\]"):
        algencan.solve(hs71()).plot()


def test_reports_are_imported_only_on_demand():
    script = (
        "import sys, algencan\n"
        "algencan.solve(algencan.Problem(lambda x: x @ x, [1.0]))\n"
        "assert not [name for name in sys.modules if name.startswith(('algencan.report', 'matplotlib'))]\n"
        "assert callable(algencan.verify) and algencan.complexity.assess and 'verify' in dir(algencan)\n"
        "assert not hasattr(algencan, 'nothing')"
    )
    subprocess.run([sys.executable, "-P", "-c", script], check=True)
