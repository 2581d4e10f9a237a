import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import fields

import pytest
from command_line import EXAMPLE, EXAMPLE_COST, ROOT, launch, run, slow_model, square_model

import algencan
from algencan import Result, Status
from algencan.cli import manual, modes

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_example_prints_a_log_a_summary_and_names():
    code, output, errors = run(EXAMPLE, "--show")
    assert (code, errors) == (0, "")
    rows = {words[0]: words[1:] for words in map(str.split, output.splitlines()) if words}
    assert float(rows["objective"][0]) == pytest.approx(EXAMPLE_COST)
    assert "iter" in rows and "1" in rows
    assert [float(word) for word in rows["power[dam]"][:3]] == pytest.approx([2.2, 0.2, 2.2])
    assert run(EXAMPLE, "verbose=0") == (0, "", "")


def test_json_is_alone_on_standard_output_and_has_every_field():
    code, output, errors = run("--json", EXAMPLE, "verbose=2", "--show")
    answer, result = strict_json(output), algencan.solve(algencan.read_nl(EXAMPLE))
    assert code == 0 and "Solved" in errors and "power[dam]" in errors
    assert answer.keys() >= result.keys() and answer["x"] == result.x.tolist()
    assert (answer["success"], answer["status"], answer["status_name"]) == (True, 0, "SOLVED")
    assert answer["history"]["objective"] == result.history["objective"].tolist()
    assert answer["variable_names"][0] == "voltage[dam]"


def test_json_has_null_for_nan(tmp_path):
    code, output, errors = run(square_model(tmp_path / "a.nl", bounds="1 -1", objective="o43\nv0"), "--json")
    assert (code, errors, strict_json(output)["fun"]) == (1, "", None)


def test_a_failure_exits_with_1_and_is_explained_by_name(tmp_path):
    (tmp_path / "a.row").write_text("demand\ncost\n")
    code, output, _ = run(square_model(tmp_path / "a.nl", bounds="1 0"))
    assert code == 1 and "Infeasible" in output and "demand" in output


def test_a_saved_result_is_a_warm_start(tmp_path):
    assert run(EXAMPLE, "--save", tmp_path / "a.npz").code == 0
    assert Result.load(tmp_path / "a.npz").inner_iterations > 5
    assert strict_json(run(EXAMPLE, "--start", tmp_path / "a.npz", "--json").output)["inner_iterations"] <= 1
    code, _, errors = run(square_model(tmp_path / "b.nl"), "--start", tmp_path / "a.npz")
    assert code == 2 and "a.npz: saved for 21 variables" in errors


def test_plot(tmp_path):
    pytest.importorskip("matplotlib")
    assert run(EXAMPLE, "--plot", tmp_path / "run.png").code == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    code, output, errors = run(EXAMPLE, "--plot", tmp_path / "run.doc")
    assert (code, output) == (2, "") and "picture format" in errors


def test_a_plot_without_matplotlib_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, output, errors = run(EXAMPLE, "--plot", tmp_path / "run.png")
    assert (code, output) == (2, "") and "[plot]" in errors


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "name a .nl file"),
        (("missing.nl",), "missing.nl: No such file"),
        (("two\nlines",), "two lines: "),
        ((".",), ".: "),
        (("short.nl",), "short.nl: line"),
        (("a.nl", "--save"), "--save needs"),
        (("model.py",), "model.py: not a .nl file"),
        (("a.nl", "a.nl"), "one file"),
        (("a.nl", "--jsno"), "--jsno"),
        (("a.nl", "time_limt=3"), "did you mean 'time_limit'"),
        (("a.nl", "time_limit=soon"), "time_limit must be a number"),
        (("a.nl", "max_iter=1.5"), "max_iter=1.5"),
        (("a.nl", "--save", "nowhere/a.npz"), "nowhere/a.npz: its folder"),
        (("a.nl", "--save", "."), "a folder"),
        (("a.nl", "--start", "a.nl"), "a.nl: not a saved result"),
    ],
)
def test_bad_input_gets_one_line_and_no_solve(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    square_model(tmp_path / "a.nl")
    (tmp_path / "short.nl").write_bytes(EXAMPLE.read_bytes()[:9000])
    (tmp_path / "model.py").write_text("import pyomo\n")
    code, output, errors = run(*words)
    assert (code, output) == (2, "")
    assert errors.startswith("algencan: ") and errors.count("\n") == 1 and cause in errors


@pytest.mark.parametrize(
    ("error", "code", "line"), [(MemoryError, 1, "out of memory"), (KeyboardInterrupt, 130, "interrupted")]
)
def test_an_ending_without_a_result_gets_one_line(error, code, line, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(modes, "solve", fail)
    assert run(EXAMPLE) == (code, "", f"algencan: {line}\n")


def test_the_ending_may_be_left_out(tmp_path):
    (tmp_path / "grid.v2.nl.gz").write_bytes(gzip.compress(EXAMPLE.read_bytes()))
    assert run(tmp_path / "grid.v2").code == 0


def test_help_lists_every_option_and_the_page_is_current():
    for flag in "--help", "-=":
        code, output, _ = run(flag)
        assert code == 0 and all(f"  {option.name}=" in output for option in fields(algencan.Options))
    current = (ROOT / "docs/options.md").read_text(encoding="utf-8") == manual.options_page()
    assert current, "docs/options.md is out of date: run python -P ci/options_page.py"


def modules_loaded_by(*words):
    """Beyond those of NumPy, and of an editable install's rebuilding."""
    script = (
        "import sys, numpy, algencan; known = set(sys.modules); from algencan.cli import main; main(sys.argv[1:]);"
        "print(*set(sys.modules) - known, file=sys.stderr)"
    )
    process = subprocess.run([sys.executable, "-Pc", script, *words], capture_output=True, text=True, check=True)
    return process.stderr.split()


def test_a_small_solve_loads_nothing_that_it_does_not_use(tmp_path):
    loaded = modules_loaded_by(shutil.copy(EXAMPLE, tmp_path), "-AMPL", "tol=1e-7")
    needless = "scipy", "pymetis", "tqdm", "argparse", "json", "difflib", "email", "html", "ctypes", "concurrent"
    needless += "algencan.report", "algencan.result", "algencan.checking", "algencan.callbacks.model"
    needless += ("algencan.expressions.tracing",)
    assert "algencan.ampl.sol" in loaded and [name for name in loaded if name.startswith(needless)] == []
    assert "algencan.problem" not in modules_loaded_by("-v")


def test_accents_and_spaces_in_an_ascii_locale(tmp_path):
    model = tmp_path / "mon modèle" / "réseau 1.nl"
    model.parent.mkdir()
    shutil.copy(EXAMPLE, model)
    model.with_suffix(".col").write_text("".join(f"θ{j}\n" for j in range(21)), encoding="utf-8")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    process = launch(model, "-AMPL", "--show", **locale)
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    assert r"\u03b820" in output and model.with_suffix(".sol").exists()


def stopped_by(signal_number, *words, folder):
    process = launch(slow_model(folder / "chain.nl"), *words, folder=folder)
    for line in process.stdout:
        if line.split()[:1] == ["5"]:  # the log's fifth iteration
            break
    process.send_signal(signal_number)
    output, errors = process.communicate(timeout=120)
    return process.returncode, output, errors


@needs_signals
def test_ctrl_c_prints_and_saves_the_best_point(tmp_path):
    code, output, errors = stopped_by(signal.SIGINT, folder=tmp_path)
    result = Result.load(tmp_path / "chain-stopped.npz")
    assert code == 130 and errors.count("\n") == 1 and "--start chain-stopped.npz" in errors
    assert result.status == Status.STOPPED and result.fun < result.history["objective"][0]
    assert f"{result.fun:.12g}" in output and f"{result.x[0]:.8g}" in output


@needs_signals
def test_termination_leaves_a_client_the_best_point(tmp_path):
    assert stopped_by(signal.SIGTERM, "-AMPL", folder=tmp_path)[0] == 0
    assert (tmp_path / "chain.sol").read_text().endswith("objno 0 402\n")
    assert sorted(os.listdir(tmp_path)) == ["chain.nl", "chain.sol"]


@needs_signals
def test_a_closed_pipe_ends_it_quietly(tmp_path):
    with launch(slow_model(tmp_path / "chain.nl")) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(120)) == ("", 141)
