"""Option files, acceptable points, output files and crossed limits, through the command and the Python clients."""

import re

import numpy as np
import pytest
from command_line import EXAMPLE, run, square_model
from scipy.optimize import rosen, rosen_der

from algencan.interfaces import cyipopt
from algencan.interfaces.ipopt_options import Settings, settings_from_text


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.nl").write_bytes(EXAMPLE.read_bytes())
    return tmp_path


def solve_code(folder, *words, stub="grid"):
    assert run(stub, "-AMPL", *words).code == 0
    return int(re.search(r"objno 0 (\d+)", (folder / f"{stub}.sol").read_text())[1])


def test_the_option_file_wins_over_ipopts_names_but_not_over_ours(folder):
    (folder / "ipopt.opt").write_text('# a comment\nMAX_ITER 2  # "another\n\nhsllib "a # b"\nresto.tol 1\n')
    (folder / "other.opt").write_text("max_wall_time 0")
    assert solve_code(folder) == solve_code(folder, "max_iter=500") == 400
    assert solve_code(folder, "max_iterations=500") == solve_code(folder, "option_file_name=") == 0
    assert solve_code(folder, "option_file_name=other.opt") == 401
    _, output, errors = run("grid")
    assert "Reading options from ipopt.opt" in output and errors == "algencan: ignoring Ipopt's hsllib, resto.tol\n"
    with pytest.warns(UserWarning, match="hsllib"):
        assert cyipopt.minimize_ipopt(rosen, [-1.2, 1], jac=rosen_der).status == -1


def test_a_bad_or_missing_option_file_is_named(folder):
    assert run("grid", "verbose=0", "option_file_name=gone") == (0, "", "algencan: there is no option file gone\n")
    (folder / "ipopt.opt").write_text("of_a_later_ipopt 1\n")
    code, _, errors = run("grid")
    assert code == 0 and "unknown option 'of_a_later_ipopt'" in errors
    (folder / "ipopt.opt").write_text("tol small\n")
    code, _, errors = run("grid")
    assert code == 2 and "ipopt.opt: option tol must be a number" in errors


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("a= b=2 c=", {"a": "", "b": "2", "c": ""}),
        ('a="" b = 2 c= 3 d 4', {"a": "", "b": "2", "c": "3", "d": "4"}),
        ("a= bb = 'x y' c=p=q", {"a": "", "bb": "x y", "c": "p=q"}),
    ],
)
def test_forms_of_settings(words, expected):
    assert settings_from_text(words) == expected


def test_every_option_that_ipopt_documents_is_known(capfd):
    casadi = pytest.importorskip("casadi")
    x, options = casadi.SX.sym("x"), {"print_options_documentation": "yes", "print_advanced_options": "yes"}
    casadi.nlpsol("solver", "ipopt", {"x": x, "f": x**2}, {"ipopt": options})()
    names = re.findall(r"(?m)^([a-z]\w+) +(?:\(\"|\S+ <=? +\()", capfd.readouterr().out)
    settings = Settings(dict.fromkeys(set(names) - {"linear_solver", "option_file_name"}, "1"))
    assert len(names) > 250 and settings.unknown == [] and len(settings.complaints()) == 1


def test_only_a_name_that_neither_solver_has_gets_a_guess():
    errors = run("grid", "-AMPL", "mu_strategy=adaptive", "time_limt=3", "bound_push=1e-8", "warm_start_x=1").errors
    assert errors.splitlines() == [
        "algencan: ignoring Ipopt's mu_strategy, bound_push",
        "algencan: ignoring an unknown option 'time_limt'; did you mean 'time_limit'?",
    ]


def test_an_acceptable_point_is_no_success_but_clients_may_take_it(folder):
    assert solve_code(folder, "tol=1e-30", "acceptable_tol=1e-5") == 1
    assert solve_code(folder, "tol=1e-30", "acceptable_tol=1e-25") >= 400
    code, output, _ = run("grid", "tol=1e-30", "acceptable_tol=1e-5")
    assert code == 1 and "Acceptable" in output


def test_acceptable_iterations_end_a_slow_solve():
    def solved(**options):
        return cyipopt.minimize_ipopt(lambda x: x[0] ** 4, 1.0, jac=lambda x: 4 * x**3, tol=1e-20, options=options)

    early, late = solved(acceptable_tol=1e-3, acceptable_iter=2), solved(acceptable_tol=1e-3, acceptable_iter=0)
    assert (early.status, early.success, late.status) == (1, False, 0)
    assert 4 * abs(early.x[0]) ** 3 <= 1e-3 and early.nit < late.nit


def test_the_output_file_has_the_log_whatever_the_screen_has(folder):
    def without_times(log):
        return [line.split()[:11] for line in log.splitlines() if "time" not in line]

    square_model(folder / "a.nl", sense=1, row="0 1 4")
    screen = run("a", "output_file=a log").output
    assert without_times((folder / "a log").read_text()) == without_times(screen)
    assert run("a", "output_file=a log", "print_level=0", "file_append=yes", "file_print_level=3").output == ""
    assert [(folder / "a log").read_text().count(word) for word in ("Solved", "penalty")] == [2, 1]
    code, output, errors = run("a", "output_file=nowhere/log")
    assert (code, output) == (2, "") and "nowhere/log" in errors


@pytest.mark.parametrize(
    ("model", "cause"),
    [({"bounds": "0 2 1"}, "bound of depth, 2.0, is above"), ({"row": "0 3 1"}, "limit of demand, 3.0, is above")],
)
def test_crossed_limits_are_infeasible_by_name(model, cause, folder):
    square_model(folder / "a.nl", **model)
    (folder / "a.col").write_text("depth\n")
    (folder / "a.row").write_text("demand\ncost\n")
    assert solve_code(folder, "output_file=log", stub="a") == 200
    code, output, errors = run("a", "--show")
    assert (code, errors) == (1, "")
    assert all(cause in text for text in (output, (folder / "a.sol").read_text(), (folder / "log").read_text()))


def test_crossed_bounds_of_a_python_model():
    class Square:
        objective = staticmethod(lambda x: x @ x)

    info = cyipopt.Problem(3, 0, Square(), lb=[0, 2, 5], ub=[1, 1, 1]).solve(np.zeros(3))[1]
    assert info["status"] == 2 and b"x[1]" in info["status_msg"] and info["result"].violation == 4
    assert "x[1]" in info["result"].explain()
