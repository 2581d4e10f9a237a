import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import EXAMPLE, run, square_model

import algencan
from algencan import Result, Status
from algencan.cli import modes
from algencan.interfaces.ipopt_options import Settings
from algencan.interfaces.outcomes import OUTCOMES, outcome

ASL_HEADERS = Path("/usr/include/ampl-netlib-solvers")


@pytest.fixture(scope="module")
def library_reader(tmp_path_factory):
    if not (ASL_HEADERS.exists() and shutil.which("cc")):
        pytest.skip("needs the AMPL Solver Library")
    program, source = tmp_path_factory.mktemp("asl") / "read_sol", Path(__file__).with_name("read_sol.c")
    subprocess.run(["cc", source, f"-I{ASL_HEADERS}", "-o", program, "-lamplsolver", "-lm", "-ldl"], check=True)
    return lambda stub: [float(word) for word in subprocess.check_output([program, stub]).split()]


@pytest.fixture
def options_seen(monkeypatch):
    seen = {}
    monkeypatch.setattr(modes, "solve", lambda *given, callback, **own: seen.update(own) or algencan.solve(*given))
    return seen


def test_version():
    assert re.fullmatch(r"algencan \d+\.\d+\S*\n", run("-v").output)


def test_the_file_line_by_line(tmp_path):
    assert run(square_model(tmp_path / "a.nl", bounds="0 2 5").with_suffix(""), "-AMPL").code == 0
    message, *lines = (tmp_path / "a.sol").read_bytes().decode().split("\n")
    assert message.startswith("algencan ") and "Solved" in message
    lines[lines.index("ipopt_zL_out") + 1] = f"0 {float(lines[lines.index('ipopt_zL_out') + 1][2:]):.6f}"
    assert lines == [
        *("", "Options", "3", "1", "1", "0", "1", "1", "1", "1", "0.0", "2.0", "objno 0 0"),
        *("suffix 4 1 13 0 0", "ipopt_zL_out", "0 4.000000", "suffix 4 1 13 0 0", "ipopt_zU_out", "0 0.0", ""),
    ]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({}, [0, 2, 1]),  # the least x^2 with x >= b is b^2, whose slope is 2 b
        ({"sense": 1, "row": "0 1 4"}, [0, 8, 4]),
        ({"first_line": "g5 1 1 0 2 7"}, [0, 2, 1]),
        ({"first_line": "g3 1 3 0 1e-06"}, [0, 2, 1]),
        ({"bounds": "1 0"}, [200]),
        ({"sense": 1}, [300]),
        ({"bounds": "1 -1", "objective": "o43\nv0"}, [502]),
    ],
)
def test_the_ampl_solver_library_reads_the_answer(model, expected, library_reader, tmp_path):
    assert run(square_model(tmp_path / "a.nl", **model), "-AMPL").code == 0
    assert library_reader(tmp_path / "a")[: len(expected)] == pytest.approx(expected)


def test_numbers_survive_to_the_last_bit_and_limits_have_their_codes(library_reader, tmp_path):
    stub = Path(shutil.copy(EXAMPLE, tmp_path)).with_suffix("")
    for words, code in ((), 0), (("max_iter=1",), 400), (("max_wall_time=0",), 401):
        assert run(stub, "-AMPL", *words, "--save", tmp_path / "a.npz").code == 0
        result = Result.load(tmp_path / "a.npz")
        assert library_reader(stub) == [code, *-result.multipliers, *result.x]


def test_starting_duals_make_the_solve_warm(tmp_path):
    result = algencan.solve(algencan.read_nl(EXAMPLE))
    segments = [
        f"{key}{len(own)}\n" + "".join(f"{i} {v!r}\n" for i, v in enumerate(own.tolist()))
        for key, own in (("d", -result.multipliers), ("x", result.x))
    ]
    text = re.sub(r"(?ms)^x\d+\s.*?^(?=r\s)", "".join(segments), EXAMPLE.read_text())
    (tmp_path / "a.nl").write_text(text)
    run(tmp_path / "a", "-AMPL", "--save", tmp_path / "a.npz")
    warm = Result.load(tmp_path / "a.npz")
    assert warm.success and warm.inner_iterations <= 1


def test_the_command_line_wins_over_the_variable(options_seen, tmp_path, monkeypatch):
    monkeypatch.setenv("algencan_options", " max_iterations 7  tol = 1d-6 strategy='paper' mu_init=1 hsllib=\"a b\" ")
    words = 'linear_solver="dense"', "max_iter=9", "mu_init=1", "wantsol=1", "print_level=0", "scale=no"
    code, output, errors = run(square_model(tmp_path / "a.nl"), "-AMPL", *words)
    tolerances = {f"{name}_tolerance": 1e-6 for name in ("feasibility", "optimality", "complementarity")}
    others = {"max_iterations": 9, "strategy": "paper", "linear_solver": "dense", "verbose": 0, "scale": False}
    assert (code, output, options_seen) == (0, "", tolerances | others)
    assert errors == "algencan: ignoring Ipopt's mu_init, hsllib\n"


@pytest.mark.parametrize(
    ("variable", "cause"),
    [("tol", "algencan_options: 'tol'"), ("tol=x", "tol must be a number"), ("obj_scaling_factor=0", "not 0")],
)
def test_a_bad_option_writes_no_file(variable, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("algencan_options", variable)
    code, _, errors = run(square_model(tmp_path / "a.nl"), "-AMPL")
    assert code == 2 and cause in errors and os.listdir(tmp_path) == ["a.nl"]


@pytest.mark.parametrize(
    ("given", "name", "value"),
    [
        ({"tol": 0.1}, "feasibility_tolerance", 1e-4),
        ({"constr_viol_tol": 1e-3, "tol": 1e-9}, "feasibility_tolerance", 1e-3),
        ({"max_cpu_time": 2, "max_wall_time": "3"}, "time_limit", 2),
        ({"max_iterations": "None", "max_iter": 3}, "max_iterations", None),
        ({"print_level": 3}, "verbose", 1),
        ({"print_level": "12"}, "verbose", 2),
        ({"nlp_scaling_method": "none"}, "scale", False),
    ],
)
def test_ipopts_names(given, name, value):
    settings = Settings(given)
    assert settings.options[name] == value and not settings.complaints()


def test_only_a_stall_close_to_the_tolerances_is_acceptable():
    assert OUTCOMES.keys() == set(Status)
    stalled = Result(status=Status.STALLED, violation=0.0, optimality=1e-7, complementarity=0.0)
    assert outcome(stalled, Settings()).ampl_code == 100
    for optimality in 1e-3, float("nan"):
        assert outcome(Result(stalled, optimality=optimality), Settings()).ampl_code == 500


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_process_killed_while_it_writes_leaves_the_old_file_whole(tmp_path):
    stub = Path(shutil.copy(EXAMPLE, tmp_path)).with_suffix("")
    stub.with_suffix(".sol").write_text("earlier")
    # The kernel kills the process as soon as a file passes 300 bytes.
    script = (
        "import resource, signal, sys; from algencan.cli import main; signal.signal(signal.SIGXFSZ, signal.SIG_DFL);"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300));"
        "main()"
    )
    process = subprocess.run([sys.executable, "-PBc", script, stub, "-AMPL"], capture_output=True, text=True)
    assert process.returncode == -signal.SIGXFSZ and "Solved" in process.stdout
    assert stub.with_suffix(".sol").read_text() == "earlier"
