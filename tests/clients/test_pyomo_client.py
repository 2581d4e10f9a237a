import io
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import client_model as model
import numpy as np
import pytest
from client_model import assert_near, pyomo_model

pyo = pytest.importorskip("pyomo.environ")
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition  # noqa: E402
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError  # noqa: E402

import algencan.interfaces.pyomo  # noqa: E402, F401

LENIENT = {"raise_exception_on_nonoptimal_result": False}


@pytest.fixture
def classic(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    return pyo.SolverFactory("algencan")


def assert_solution(instance, sign):
    """Duals are the slopes of the optimal value in the limits, whichever way it is optimised."""
    assert_near([instance.x[j].value for j in range(6)], model.X)
    assert_near([instance.dual[instance.c[i]] for i in range(4)], -sign * model.Y)
    assert_near([instance.ipopt_zL_out[instance.x[j]] for j in range(4)], -sign * np.minimum(model.Z[:4], 0))
    assert_near([instance.ipopt_zU_out[instance.x[j]] for j in range(5)], -sign * np.maximum(model.Z[:5], 0))


def with_scaling(instance):
    instance.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    instance.scaling_factor.update([(instance.f, 0.1), (instance.c[0], 0.01), (instance.x[1], 8.0)])
    return instance


@pytest.mark.parametrize("sign", [1, -1])
def test_classic_interface(classic, sign):
    instance = pyomo_model(sign) if sign > 0 else with_scaling(pyomo_model(sign))
    options = {"tol": 1e-9, "linear_solver": "ma27", "nlp_scaling_method": "user-scaling", "hsllib": "a b", "sb": ""}
    pyo.assert_optimal_termination(classic.solve(instance, options=options, symbolic_solver_labels=True))
    assert_solution(instance, sign)


@pytest.mark.parametrize(
    ("row_lower", "options", "condition"),
    [(model.IMPOSSIBLE_ROW_LOWER, {}, "infeasible"), (model.ROW_LOWER, {"max_iter": 1}, "maxIterations")],
)
def test_classic_failures(classic, row_lower, options, condition):
    assert classic.solve(pyomo_model(1, row_lower), options=options).solver.termination_condition == condition


@pytest.mark.parametrize("sign", [1, -1])
def test_newer_interface(sign, tmp_path):
    solver, instance, log = SolverFactory("algencan"), pyomo_model(sign), io.StringIO()
    results = solver.solve(instance, tee=[log], symbolic_solver_labels=sign > 0, working_dir=tmp_path / "kept")
    assert solver.available() and results.solver_version >= (0, 1) and (tmp_path / "kept/model.nl").exists()
    assert results.solution_status == SolutionStatus.optimal and results.extra_info.iteration_count > 0
    assert "Solved" in log.getvalue() and log.getvalue() == results.solver_log
    assert_near(results.incumbent_objective, sign * model.F)
    assert_solution(instance, sign)
    assert_near([results.solution_loader.get_reduced_costs()[instance.x[j]] for j in range(6)], -sign * model.Z)


def test_newer_interface_with_scaling_and_without_loading():
    instance = with_scaling(pyomo_model())
    results = SolverFactory("algencan").solve(instance, load_solutions=False)
    assert_near([instance.x[j].value for j in range(6)], model.X0)
    assert_near(results.incumbent_objective, model.F)
    assert_near([results.solution_loader.get_duals()[instance.c[i]] for i in range(4)], -model.Y)


@pytest.mark.parametrize(
    ("row_lower", "settings", "condition"),
    [
        (model.IMPOSSIBLE_ROW_LOWER, {}, TerminationCondition.locallyInfeasible),
        (model.ROW_LOWER, {"solver_options": {"max_iter": 1}}, TerminationCondition.iterationLimit),
        (model.ROW_LOWER, {"time_limit": 0}, TerminationCondition.maxTimeLimit),
    ],
)
def test_newer_failures(row_lower, settings, condition):
    solver = SolverFactory("algencan")
    assert solver.solve(pyomo_model(1, row_lower), **settings, **LENIENT).termination_condition == condition
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(pyomo_model(1, row_lower), **settings)


def test_models_that_pyomo_settles_by_itself():
    solver, instance = SolverFactory("algencan"), pyo.ConcreteModel()
    instance.x = pyo.Var(bounds=(0, 5))
    assert (
        solver.solve(instance, load_solutions=False, **LENIENT).termination_condition == TerminationCondition.emptyModel
    )
    instance.c, instance.f = pyo.Constraint(expr=instance.x == 2), pyo.Objective(expr=instance.x**2)
    assert solver.solve(instance, writer_config={"linear_presolve": True}).incumbent_objective == 4
    instance.c.set_value(instance.x == 7)
    with pytest.raises(NoSolutionError):
        solver.solve(instance, writer_config={"linear_presolve": True}, **LENIENT)


def test_the_newer_interface_under_the_classic_factory():
    instance = pyomo_model()
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_v2").solve(instance))
    assert_near([instance.dual[instance.c[i]] for i in range(4)], -model.Y)


@pytest.fixture(params=["algencan", "algencan_v2"])
def either(request, classic):
    return pyo.SolverFactory(request.param)


@pytest.mark.parametrize("sign", [1, -1])
def test_scaling_changes_no_dual_of_the_newer_interface(sign):
    instance = with_scaling(pyomo_model(sign))
    instance.scaling_factor.update([(instance.x[0], 100.0), (instance.x[4], 0.01)])
    assert_near(SolverFactory("algencan").solve(instance).incumbent_objective, sign * model.F)
    assert_solution(instance, sign)


@pytest.mark.parametrize("scale_model", [False, True])
def test_a_negative_scale_of_the_objective_is_refused(scale_model):
    instance = with_scaling(pyomo_model())
    instance.scaling_factor[instance.f] = -1.0
    with pytest.raises(ValueError, match="scaling_factor must be positive"):
        SolverFactory("algencan").solve(instance, writer_config={"scale_model": scale_model})


def test_a_branch_that_is_not_taken_may_be_undefined():
    instance = pyo.ConcreteModel()
    x = instance.x = pyo.Var(initialize=-1)
    instance.f = pyo.Objective(expr=pyo.Expr_if(x >= 1, 10 + pyo.log(x), (x + 2) ** 2 + 3))
    assert_near([SolverFactory("algencan").solve(instance).incumbent_objective, x.value], [3, -2])


def test_crossed_bounds_are_infeasible_by_name(classic):
    instance = pyomo_model()
    instance.x[2].setlb(7)
    results = classic.solve(instance, symbolic_solver_labels=True, load_solutions=False)
    assert results.solver.termination_condition == "infeasible"
    assert "lower bound of x[2], 7.0, is above" in results.solver.message
    results = SolverFactory("algencan").solve(instance, load_solutions=False, **LENIENT)
    assert results.termination_condition == TerminationCondition.locallyInfeasible
    with pytest.raises(NoOptimalSolutionError, match=r"lower bound of x\[2\]"):
        SolverFactory("algencan").solve(instance)


def test_options_for_ipopts_file(either):
    results = either.solve(pyomo_model(), options={"OF_max_iter": 1, "OF_mu_init": 1e-3, "output_file": ""})
    assert results.solver.termination_condition == "maxIterations"


def test_ipopts_recipe_for_a_warm_start(either, tmp_path):
    instance = pyomo_model()
    instance.dual.direction = pyo.Suffix.IMPORT_EXPORT
    either.solve(instance)
    for side in "LU":
        instance.add_component(f"ipopt_z{side}_in", suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix.update(instance.component(f"ipopt_z{side}_out"))
    options = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6, "warm_start_mult_bound_push": 1e-6}
    pyo.assert_optimal_termination(either.solve(instance, options=options | {"max_iter": 1}))
    assert_solution(instance, 1)


def test_one_line_replaces_ipopt():
    script = (
        "import algencan.interfaces.pyomo; algencan.interfaces.pyomo.replace_ipopt(); import pyomo.environ as pyo;"
        "from pyomo.contrib.solver.common.factory import SolverFactory; from client_model import pyomo_model;"
        "[pyo.SolverFactory(name).solve(pyomo_model(), tee=True) for name in ('ipopt', 'ipopt_v2')];"
        "print(SolverFactory('ipopt').solve(pyomo_model()).extra_info.result.message)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent, text=True)
    assert output.count("passes the stopping test") == 3


@pytest.mark.parametrize("sign", [1, -1])
def test_a_negative_obj_scaling_factor_turns_the_sense_round(either, sign):
    instance = pyomo_model(sign)
    instance.f.sense = pyo.maximize if sign > 0 else pyo.minimize
    pyo.assert_optimal_termination(either.solve(instance, options={"obj_scaling_factor": -3}))
    assert_solution(instance, sign)


def test_the_newer_interface_finds_external_functions(tmp_path, monkeypatch):
    headers, library = Path("/usr/include/ampl-netlib-solvers"), tmp_path / "functions.so"
    if not (headers.exists() and shutil.which("cc")):
        pytest.skip("needs the AMPL Solver Library")
    source = Path(__file__).parents[1] / "ampl/external_library.c"
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{headers}", source, "-o", library, "-lm"], check=True)
    monkeypatch.delenv("AMPLFUNC", raising=False)
    instance = pyo.ConcreteModel()
    instance.x, instance.root = pyo.Var(initialize=9), pyo.ExternalFunction(library=str(library), function="root")
    instance.f = pyo.Objective(expr=(instance.root(instance.x) - 4) ** 2 + 1)
    assert_near([SolverFactory("algencan").solve(instance).incumbent_objective, instance.x.value], [1, 16], 1e-5)
    assert "AMPLFUNC" not in os.environ


def test_complementarity_again_and_again(either):
    from pyomo.mpec import Complementarity, complements

    instance = pyo.ConcreteModel()
    x = instance.x = pyo.Var([0, 1], initialize={0: 2, 1: 0.1})
    instance.target = pyo.Param(initialize=2, mutable=True)
    instance.f = pyo.Objective(expr=(x[0] - instance.target) ** 2 + (x[1] - 1) ** 2)
    instance.pair = Complementarity(expr=complements(x[0] >= 0, x[1] >= 0))
    for target in 2, 3:
        instance.target = target
        pyo.assert_optimal_termination(either.solve(instance))
        assert_near([x[0].value, x[1].value], [target, 0])
    assert instance.pair.ctype is Complementarity
