"""Runs every example, and every page's code from top to bottom, in a folder that holds only a copy of examples/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import algencan
from algencan.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]
OPTIONAL = "pyomo|casadi|jax|cvxpy|optiprofiler|dask|distributed|matplotlib|sksparse"
#: What an example must print: the reactor's best yield, and a pendulum that ends upright.
EXPECTED = {"batch_reactor.py": r"yield of B is 0\.6107", "control_loop.py": r"height is (1\.000|0\.999)"}


def code_of(page, language):
    """The page with all but its blocks of this language blanked, so that a traceback has the page's line numbers."""
    lines, indent = [], None
    for line in page.read_text(encoding="utf-8").splitlines():
        if line.strip().startswith("```"):
            indent, line = line.index("`") if line.strip() == f"```{language}" else None, ""
        lines.append("" if indent is None else line[indent:])
    return "\n".join(lines)


def commands_of(page):
    lines = (line.strip() for line in code_of(page, "sh").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("algencan examples/")]


def name_of(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return tmp_path


def output_of(script):
    process = subprocess.run([sys.executable, "-P", script], capture_output=True, text=True, timeout=600)
    missing = re.search(
        f"^ModuleNotFoundError: (No module named '|.*needs the package )({OPTIONAL})", process.stderr, re.M
    )
    if process.returncode and missing:
        pytest.skip(f"needs {missing[2]}")
    assert process.returncode == 0, process.stdout[-2000:] + process.stderr
    return process.stdout


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=name_of)
def test_example(example, folder):
    assert re.search(EXPECTED.get(example.name, r"\w"), output_of(name_of(example)))
    for written in folder.glob("*.nl"):  # a model that is shipped is the one that its script writes
        fresh, shipped = (algencan.read_nl(path) for path in (written, folder / "examples" / written.name))
        assert fresh.variable_names == shipped.variable_names
        assert algencan.solve(fresh).fun == pytest.approx(algencan.solve(shipped).fun, rel=1e-9)


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page, "python").strip()], ids=name_of)
def test_python_blocks(page, folder):
    (script := folder / f"page_{page.stem}.py").write_text(code_of(page, "python"), encoding="utf-8")
    output_of(script)


@pytest.mark.parametrize("page", list(filter(commands_of, PAGES)), ids=name_of)
def test_commands_on_the_example(page, folder):
    for words in commands_of(page):
        if "--plot" in words:
            pytest.importorskip("matplotlib")
        assert main(words) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\(([^):#\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
