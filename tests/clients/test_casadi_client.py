import signal

import client_model as model
import pytest
from client_model import assert_near

casadi = pytest.importorskip("casadi")
from algencan.interfaces.casadi import nlpsol  # noqa: E402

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
