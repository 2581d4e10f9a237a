"""Kinks and pairs in the files that Pyomo writes, solved by the command."""

import os
import subprocess
import sys
import sysconfig

import pytest

pyo = pytest.importorskip("pyomo.environ")
from pyomo.mpec import Complementarity, complements  # noqa: E402


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)

    def solve(model):
        pyo.TransformationFactory("mpec.nl").apply_to(model)
        pyo.assert_optimal_termination(pyo.SolverFactory("asl:algencan").solve(model))
        return [variable.value for variable in model.x.values()]

    return solve


def market():
    """Three plants supply what the price x[3] calls for. The second earns a rent at its limit; the third is dear."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(5), initialize=1)
    model.first = Complementarity(expr=complements(x[0] >= 0, 1 + x[0] ** 2 >= x[3]))
    model.second = Complementarity(expr=complements(x[1] >= 0, 2 + x[4] >= x[3]))
    model.rent = Complementarity(expr=complements(x[4] >= 0, x[1] <= 2))
    model.third = Complementarity(expr=complements(x[2] >= 0, 6 + x[2] >= x[3]))
    model.demand = Complementarity(expr=complements(x[3] >= 0, x[0] + x[1] + x[2] >= 9 - x[3]))
    return model


def kinked():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), initialize=3)
    tariff = pyo.Expr_if(x[2] <= 1, x[2], 4 * x[2] - 3)
    model.cost = pyo.Objective(
        expr=3 * pyo.sqrt((x[0] - 1) ** 2 + (x[1] - 2) ** 2) + abs(x[0] + x[1]) + tariff - 2 * x[2]
    )
    return model


def test_a_market_with_no_objective(solve):
    assert solve(market()) == pytest.approx([2, 2, 0, 5, 3], abs=1e-7)


def test_a_leader_and_a_follower(solve):
    """Bard's first bilevel example, whose optimum is 17."""
    model = pyo.ConcreteModel()
    x, prices = model.x, model.prices = pyo.Var(range(2), bounds=(0, None)), pyo.Var(range(3))
    slacks = 3 * x[0] - x[1] - 3, -x[0] + 0.5 * x[1] + 4, -x[0] - x[1] + 7
    model.cost = pyo.Objective(expr=(x[0] - 5) ** 2 + (2 * x[1] + 1) ** 2)
    model.follower = pyo.Constraint(expr=2 * (x[1] - 1) - 1.5 * x[0] + prices[0] - 0.5 * prices[1] + prices[2] == 0)
    model.pairs = Complementarity(range(3), rule=lambda _, i: complements(slacks[i] >= 0, prices[i] >= 0))
    assert solve(model) == pytest.approx([1, 0], abs=1e-7)


def test_three_kinds_of_kink(solve):
    assert solve(kinked()) == pytest.approx([1, 2, 1], abs=1e-7)


@pytest.mark.parametrize("build", [market, kinked])
def test_the_command_needs_no_scipy(build, tmp_path):
    model = build()
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(tmp_path / "model.nl"), format="nl")
    script = "import sys; from algencan.cli import main; sys.exit(main(sys.argv[1:]) or 'scipy' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", script, tmp_path / "model.nl", "-AMPL"], check=True)
    assert "Solved" in (tmp_path / "model.sol").read_text()
