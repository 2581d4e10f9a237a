import signal

import client_model as model
import pytest
from client_model import assert_near

casadi = pytest.importorskip("casadi")
from algencan.interfaces.casadi import Opti, nlpsol  # noqa: E402

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
INPUTS = {"x0": model.X0, "lbx": model.LOWER, "ubx": model.UPPER, "lbg": model.ROW_LOWER, "ubg": model.ROW_UPPER}


def program(kind=casadi.SX, sign=1):
    """At p = (1, 0) this is the common model."""
    x, p = kind.sym("x", 6), kind.sym("p", 2)
    g = casadi.vertcat(*model.constraints(x)) + casadi.vertcat(0, 0, p[1], 0)
    return {"x": x, "p": p, "f": sign * p[0] * model.objective(x), "g": g}


def both(nlp, options):
    return [build("solver", "ipopt", nlp, QUIET | options) for build in (nlpsol, casadi.nlpsol)]


def assert_same(answer, expected):
    assert answer.keys() == expected.keys()
    for name, value in expected.items():
        assert isinstance(answer[name], casadi.DM) and answer[name].shape == value.shape
        assert_near(answer[name], value, 1e-5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("kind", "options"), [(casadi.SX, {}), (casadi.MX, {}), (casadi.MX, {"expand": True})])
def test_every_output_equals_ipopts(kind, options, sign):
    solver, ipopt = both(program(kind, sign), options | {"ipopt.obj_scaling_factor": float(sign)})
    answer = solver(p=[1, 0], **INPUTS)
    assert_same(answer, ipopt(p=[1, 0], **INPUTS))
    for name, value in ("x", model.X), ("lam_g", sign * model.Y), ("lam_x", sign * model.Z):
        assert_near(answer[name], value)
    for name in "success", "return_status":
        assert solver.stats()[name] == ipopt.stats()[name]


@pytest.mark.parametrize("option", [{"check_derivatives": True}, {"hessian_approximation": "limited-memory"}])
def test_exact_and_approximate_hessians(option):
    assert_near(nlpsol("solver", "algencan", program(), {"algencan": option})(p=[1, 0], **INPUTS)["x"], model.X)


@pytest.mark.parametrize(
    ("options", "inputs"), [({}, {"lbg": model.IMPOSSIBLE_ROW_LOWER}), ({"ipopt.max_iter": 1}, {})]
)
def test_failures_have_ipopts_names(options, inputs):
    solvers = both(program(), options)
    for solver in solvers:
        solver(p=[1, 0], **INPUTS | inputs)
    ours, theirs = ((solver.stats()["success"], solver.stats()["return_status"]) for solver in solvers)
    assert ours == theirs and not ours[0]
    with pytest.raises(RuntimeError, match="error_on_fail"):
        nlpsol("solver", "ipopt", program(), options | {"error_on_fail": True})(p=[1, 0], **INPUTS | inputs)


def test_new_parameters_count_at_the_very_point_of_the_last_answer():
    solver, ipopt = both(program(), {})
    answer = solver(p=[1, 0], **INPUTS)
    cold = solver.stats()["iter_count"]
    for p in [1, 0.05], [2, 0.05], [2, 0.1]:
        answer = solver(p=p, **INPUTS | {"x0": answer["x"], "lam_g0": answer["lam_g"], "lam_x0": answer["lam_x"]})
        assert_same(answer, ipopt(p=p, **INPUTS))
        assert solver.stats()["iter_count"] < cold


def test_models_that_leave_parts_out():
    x = casadi.MX.sym("x", 2, 2)
    target = casadi.DM([[1, 2], [3, 4]])
    for nlp, inputs in (
        ({"x": casadi.vec(x), "f": casadi.sumsqr(x - target)}, {"ubx": 3.5}),
        ({"x": casadi.vec(x), "g": casadi.vec(x**3 - target)}, {"x0": [casadi.DM(1), 1, 1, 1], "lbg": 0, "ubg": 0}),
        ({"x": casadi.vec(x), "f": casadi.sum1(casadi.vec(x))}, {"lbx": -1}),
    ):
        solver, ipopt = both(nlp, {})
        assert_same(solver(**inputs), ipopt(**inputs | {"x0": 1}))


def test_a_function_as_the_model_and_inputs_in_order():
    nlp = program()
    solver = nlpsol("solver", "ipopt", casadi.Function("nlp", [nlp["x"], nlp["p"]], [nlp["f"], nlp["g"]]))
    x, f, *_ = solver(model.X0, [1, 0], model.LOWER, model.UPPER, model.ROW_LOWER, model.ROW_UPPER, [], 0)
    assert_near([*x.elements(), float(f)], [*model.X, model.F])


class Fragile(casadi.Callback):
    interrupts = False

    def __init__(self):
        super().__init__()
        self.construct("fragile", {"enable_fd": True})

    def eval(self, arguments):
        if self.interrupts:
            signal.raise_signal(signal.SIGINT)
        if arguments[0] <= 0:
            raise ValueError("out of range")
        return [arguments[0] - casadi.log(arguments[0])]


def test_a_function_that_raises_shortens_the_step_unless_it_is_ctrl_c():
    x, function = casadi.MX.sym("x"), Fragile()
    options = {"hessian_approximation": "limited-memory", "tol": 1e-6}
    solver = nlpsol("solver", "algencan", {"x": x, "f": function(x)}, {"algencan": options})
    assert_near(solver(x0=30)["x"], 1, 1e-5)
    solver(x0=-5, ubx=-1)
    assert solver.stats()["return_status"] == "Invalid_Number_Detected"
    assert "out of range" in solver.stats()["evaluation_error"]
    function.interrupts = True
    with pytest.raises(KeyboardInterrupt):
        solver(x0=-5, ubx=-1)


def test_bad_input_names_its_cause():
    nlp = program()
    for arguments, cause in (
        (("sqpmethod", nlp), "sqpmethod"),
        (("ipopt", {"f": nlp["f"]}), "key x"),
        (("ipopt", nlp | {"f": nlp["x"]}), "one number"),
        (("ipopt", nlp, {"discrete": [True] * 6}), "discrete"),
        (("ipopt", casadi.Function("f", [nlp["x"]], [nlp["x"]])), r"\(x, p\)"),
    ):
        with pytest.raises(ValueError, match=cause):
            nlpsol("solver", *arguments)
    with pytest.warns(UserWarning, match="mu_init"):
        solver = nlpsol("solver", "ipopt", nlp, {"ipopt.mu_init": 1.0})
    with pytest.raises(RuntimeError, match="first call"):
        solver.stats()
    with pytest.raises(TypeError, match="lbz"):
        solver(lbz=0)
    with pytest.raises(ValueError, match="lbg"):
        solver(lbg=[0, 0])


def test_call_takes_a_dictionary_or_a_list():
    solver, ipopt = both(program(), {})
    inputs = INPUTS | {"p": [1, 0]}
    assert_same(solver.call(inputs), ipopt.call(inputs))
    assert_near(solver.call([inputs.get(name, 0) for name in ipopt.name_in()])[0], model.X)


def test_structures_stand_for_their_vectors():
    from casadi.tools import entry, struct_symSX

    x = struct_symSX([entry("a"), entry("b", shape=2)])
    upper = x(9)
    upper["b"] = 0.5
    solver, ipopt = both({"x": x, "f": casadi.sumsqr(x.cat - 1)}, {})
    assert_same(solver(x0=x(0), ubx=upper), ipopt(x0=x(0), ubx=upper))


def opti_model(kind, scaled=False, **options):
    opti = kind()
    x, limit = opti.variable(6), opti.parameter()
    rows = model.constraints(x)
    limits = [rows[0] >= limit, rows[1] == 40, opti.bounded(-1, rows[2], 0.5), opti.bounded(1, x[:4], 5), x[4] <= 1.5]
    opti.minimize(model.objective(x), *[7.0] * scaled)
    for row in limits:
        opti.subject_to(row, *[3.0] * scaled)
    if scaled:
        opti.set_linear_scale(x, 4, 1)
    opti.set_initial(x, model.X0)
    opti.set_value(limit, 25)
    opti.solver("ipopt", {"print_time": False}, QUIET["ipopt"] | options)
    return opti, x, limit, limits


@pytest.mark.parametrize("scaled", [False, True])
def test_opti_agrees_with_casadis(scaled):
    def story(kind):
        opti, x, limit, limits = opti_model(kind, scaled)
        first = opti.solve()
        opti.set_value(limit, 26)
        opti.set_initial(first.value_variables())
        opti.set_initial(opti.lam_g, first.value(opti.lam_g))
        second = opti.solve()
        opti.subject_to(x[5] >= 0.3)
        third = opti.copy().solve()
        shown = casadi.veccat(x, opti.f, limit, *map(opti.dual, limits))
        assert first.stats()["success"] and third.stats()["return_status"] == "Solve_Succeeded"
        assert len(first.stats()["iterations"]["obj"]) == first.stats()["iter_count"] + 1
        return [solution.value(shown) for solution in (first, second, third)]

    assert_near(story(Opti), story(casadi.Opti), 1e-5)


@pytest.mark.parametrize("kind", [Opti, casadi.Opti])
def test_opti_shows_its_iterations_and_its_failures(kind):
    opti, x, *_ = opti_model(kind, max_iter=2)
    seen = {}
    opti.callback(lambda iteration: seen.update({iteration: opti.debug.value(x)}))
    with pytest.raises(RuntimeError, match="Maximum_Iterations_Exceeded"):
        opti.solve()
    assert opti.debug.stats()["iter_count"] == 2 and opti.return_status() == "Maximum_Iterations_Exceeded"
    assert (seen[1] != seen[2]).any()
    assert_near(opti.solve_limited().value(x), opti.value(x))


def test_opti_names_what_is_missing():
    opti = Opti()
    opti.minimize((opti.variable() - opti.parameter()) ** 2)
    with pytest.raises(RuntimeError, match="first solve"):
        opti.stats()
    with pytest.raises(RuntimeError, match="parameter"):
        opti.solve()
    with pytest.raises(NotImplementedError, match="solve"):
        opti.to_function("f", [], [])
    opti.set_domain(opti.x, "integer")
    with pytest.raises(ValueError, match="discrete"):
        opti.solve()
