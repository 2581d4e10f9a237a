import gc
import itertools
import traceback
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import algencan
from algencan import EvaluationError, Problem, Status

pytestmark = pytest.mark.filterwarnings("error")

CALLBACKS = {
    "objective": lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
    "gradient": lambda x: 2 * (x - [2, 1]),
    "constraints": lambda x: np.array([x @ x, x[0] + x[1]]),
    "jacobian": lambda x: np.array([2 * x, [1, 1]]),
    "hessian": lambda x, y, weight: 2 * (weight + y[0]) * np.eye(2),
    "hessian_product": lambda x, y, weight, vector: 2 * (weight + y[0]) * vector,
}
SOLUTION = np.array([2, 1]) / np.sqrt(5)
SUBSETS = {
    "exact": ("objective", "gradient", "constraints", "jacobian", "hessian"),
    "products": ("objective", "gradient", "constraints", "jacobian", "hessian_product"),
    "values": ("objective", "constraints"),
}
TARGETS = [(subset, name) for subset in ("exact", "values") for name in SUBSETS[subset]]
TARGETS.append(("products", "hessian_product"))


class Faulty:
    """A problem one of whose callbacks goes wrong at one call."""

    def __init__(self, subset, name, fault, when):
        self.calls, self.struck = 0, False

        def callback(*arguments):
            self.calls += 1
            if self.calls != when:
                return CALLBACKS[name](*arguments)
            self.struck = True
            return fault(CALLBACKS[name](*arguments))

        callbacks = {key: CALLBACKS[key] for key in SUBSETS[subset]} | {name: callback}
        self.problem = Problem(x0=[2, 2], lower=-5, constraint_lower=[1, 0], constraint_upper=[1, 9], **callbacks)


def at_every_call(subset, name, fault):
    clean = Faulty(subset, name, fault, None)
    assert algencan.solve(clean.problem).success
    return (Faulty(subset, name, fault, when) for when in range(1, clean.calls + 1))


def throw(error):
    def fault(_):
        raise error

    return fault


@pytest.mark.parametrize("subset, name", TARGETS)
def test_an_exception_comes_back_and_breaks_nothing(subset, name):
    expected = algencan.solve(Faulty(subset, name, None, None).problem)
    for faulty in at_every_call(subset, name, throw(KeyError("mine"))):
        solver = algencan.Solver(faulty.problem)
        with pytest.raises(KeyError, match="mine") as caught:
            solver.solve()
        assert "callback" in [frame.name for frame in traceback.extract_tb(caught.tb)]
        assert_array_equal(solver.solve().x, expected.x)


@pytest.mark.parametrize("subset, name", TARGETS)
@pytest.mark.parametrize(
    "fault",
    [
        throw(EvaluationError()),
        lambda value: value * np.nan,
        lambda value: value + np.inf,
        lambda value: value - np.inf,
    ],
    ids=["error", "nan", "inf", "-inf"],
)
def test_a_failed_evaluation_is_survived(subset, name, fault):
    for faulty in at_every_call(subset, name, fault):
        result = algencan.solve(faulty.problem)
        assert faulty.struck and result.success
        assert_allclose(result.x, SOLUTION, atol=1e-6)


@pytest.mark.parametrize("subset, name", TARGETS)
@pytest.mark.parametrize(
    "fault, error",
    [
        (lambda value: np.append(value, 0), ValueError),
        (lambda value: value + 0j, TypeError),
        (lambda value: None, TypeError),
        (lambda value: "1.5", TypeError),
        (lambda value: [value, [value]], TypeError),
    ],
    ids=["shape", "complex", "none", "text", "ragged"],
)
def test_a_wrong_result_names_its_callback(subset, name, fault, error):
    for faulty in itertools.islice(at_every_call(subset, name, fault), 0, None, 3 if subset == "values" else 1):
        with pytest.raises(error, match=f"the value of {name} must"):
            algencan.solve(faulty.problem)


def test_nothing_is_kept_alive_after_an_exception():
    class Objective:
        def __call__(self, x):
            return 1 / int(x[0] == 1)

    objective = Objective()
    reference = weakref.ref(objective)
    with pytest.raises(ZeroDivisionError):
        algencan.minimize(objective, 1.0)
    del objective
    gc.collect()
    assert reference() is None


def test_a_function_that_is_never_defined():
    assert algencan.minimize(lambda x: np.nan, [1, 2]).status == Status.EVALUATION_ERROR
    assert algencan.minimize(lambda x: np.ma.masked, [1, 2]).status == Status.EVALUATION_ERROR


def test_numpy_does_not_warn_about_trial_points_but_keeps_its_traps():
    def objective(x):
        return x[0] - 1e-3 * np.log(x[0])

    assert algencan.minimize(objective, 5.0).x == pytest.approx(1e-3, rel=1e-4)
    with np.errstate(all="raise"), pytest.raises(FloatingPointError, match="log"):
        algencan.minimize(objective, -5.0)


def test_an_interrupt_carries_the_best_point():
    calls = itertools.count()

    def objective(x):
        if next(calls) == 20:
            raise KeyboardInterrupt
        return (x[0] - 1) ** 4 + x[1] ** 4

    with pytest.raises(KeyboardInterrupt) as caught:
        algencan.minimize(objective, [5, 5])
    assert caught.value.result.fun < objective([5, 5]) and caught.value.result.nfev > 20


@pytest.mark.parametrize(
    "arguments, error, words",
    [
        (dict(x0=[1, np.nan]), ValueError, r"x0.*x\[1\]"),
        (dict(x0=[1, np.inf], variable_names=["a", "b"]), ValueError, "x0.*b starts at inf"),
        (dict(x0=[[1, 2], [3, 4]]), ValueError, "x0"),
        (dict(x0=[]), ValueError, "x0"),
        (dict(x0=[1j, 0]), TypeError, "x0 must be real"),
        (dict(lower=[0, 2], upper=1), ValueError, r"x\[1\] leave no room"),
        (dict(lower=np.inf), ValueError, r"x\[0\] leave no room"),
        (dict(upper=[1, np.nan]), ValueError, r"upper bound of x\[1\] is NaN"),
        (dict(lower=[1, 2, 3]), ValueError, "lower must be 2 numbers"),
        (dict(objective=3.0), TypeError, "objective must be a function"),
        (dict(gradient=[1, 2]), TypeError, "gradient must be a function"),
        (dict(gradient=True), TypeError, r"objective must return \(value, derivative\)"),
        (dict(hessian=np.eye(2)), TypeError, "hessian must be a function"),
        (dict(hessian=print, hessian_product=print), ValueError, "not both"),
        (dict(constraint_lower=None), ValueError, "need constraint_lower or constraint_upper"),
        (dict(constraints=None), ValueError, "need constraints"),
        (dict(constraint_lower=[0, 2], constraint_upper=1, constraint_names="pq"), ValueError, "limits of q"),
        (dict(constraint_lower=[0, 0, 0]), ValueError, "constraints must be 3 numbers"),
        (dict(constraints=np.ones((2, 3))), ValueError, "constraints must be a matrix with 2 columns"),
        (dict(constraints=[[1, np.nan]]), ValueError, "constraints has entries that are NaN"),
        (dict(constraints=np.eye(2), jacobian=print), ValueError, "jacobian must be left out"),
        (dict(constraints=lambda x: x[[0, 1, 0]], jacobian=lambda x: np.ones((2, 3))), ValueError, "transpose"),
        (dict(jacobian=lambda x: sparse.eye_array(3)), ValueError, r"jacobian must be a matrix of shape \(2, 2\)"),
        (dict(jacobian=lambda x: 1j * sparse.eye_array(2)), TypeError, "jacobian must be real"),
        (dict(jacobian=lambda x: [1, 2, 3], jacobian_sparsity=([0], [1])), ValueError, "the 1 values of its"),
        (dict(jacobian_sparsity=([0, 2], [0, 1])), ValueError, "jacobian_sparsity has the row index 2"),
        (dict(hessian_sparsity=([0], [-1])), ValueError, "hessian_sparsity has the column index -1"),
        (dict(hessian_sparsity=([0.5], [0])), TypeError, "hessian_sparsity must hold integer"),
        (dict(hessian_sparsity=([0], [0, 1])), ValueError, "hessian_sparsity must be two arrays"),
        (dict(hessian_sparsity=np.eye(3)), ValueError, "hessian_sparsity must be a tuple"),
        (dict(variable_names=["a"]), ValueError, "variable_names must have 2 entries"),
        (dict(variable_scales=[1, 0]), ValueError, "variable_scales must be positive"),
        (dict(objective_scale=-1, constraint_scales=1), ValueError, "objective_scale must be positive"),
        (dict(multipliers0=[1, np.nan]), ValueError, "multipliers0 must be finite"),
        (dict(derivatives="exact"), ValueError, "derivatives must be"),
    ],
)
def test_a_bad_problem_names_the_argument(arguments, error, words):
    with pytest.raises(error, match=words):
        algencan.solve(Problem(**dict(objective=sum, x0=[1, 2], constraints=np.square, constraint_lower=0) | arguments))


@pytest.mark.parametrize(
    "arguments, error, words",
    [
        (dict(bounds=[(0, 1), (2, 1)]), ValueError, r"x\[1\]"),
        (dict(bounds=Bounds([0, np.nan])), ValueError, r"lower bound of x\[1\] is NaN"),
        (dict(bounds=[(0, 1)] * 3), ValueError, "bounds has 3 pairs"),
        (dict(bounds=(0, 1)), ValueError, "bounds must be"),
        (dict(fun=np.square), ValueError, "fun must be one number"),
        (dict(jac="exact"), TypeError, "jac must be"),
        (dict(jac=lambda x: x[:1]), ValueError, "jac must be 2 numbers"),
        (dict(hess=3), TypeError, "hess must be a function"),
        (dict(callback=3), TypeError, "callback must be a function"),
        (dict(constraints=[sum]), TypeError, r"constraints\[0\] must be"),
        (dict(constraints={"type": "le", "fun": sum}), ValueError, r"constraints\[0\]\['type'\]"),
        (dict(constraints={"type": "eq"}), TypeError, r"constraints\[0\]\['fun'\]"),
        (dict(constraints={"type": "eq", "fun": throw(EvaluationError())}), ValueError, "can't be evaluated at x0"),
        (dict(constraints=[Bounds(), NonlinearConstraint(sum, 2, 1)]), ValueError, r"constraints\[1\] leave no room"),
        (dict(constraints=LinearConstraint(np.eye(3))), ValueError, r"constraints\[0\].A must be"),
        (dict(time_limt=1), TypeError, "did you mean 'time_limit'"),
        (dict(options=[1]), TypeError, "options must be"),
        (dict(maxiter=-1), ValueError, "maxiter"),
        (dict(tol=np.nan), ValueError, "tol"),
        (dict(eps=np.inf), ValueError, "eps"),
    ],
)
def test_a_bad_call_of_minimize_names_the_argument(arguments, error, words):
    with pytest.raises(error, match=words):
        algencan.minimize(**dict(fun=sum, x0=[1, 2]) | arguments)


def test_replace_shares_the_functions_and_validates():
    problem = Problem(CALLBACKS["objective"], [0, 0], constraints=[[1, 1]], constraint_upper=9, name="near")
    other = problem.replace(upper=[None, 0], constraint_upper=1, x0=[5, 5])
    assert other._functions is problem._functions and repr(other) == "<Problem 'near': 2 variables, 1 constraints>"
    assert_allclose(algencan.solve(other).x, [1, 0], atol=1e-4)
    assert_allclose(algencan.solve(problem).x, [2, 1], atol=1e-6)
    with pytest.raises(ValueError, match=r"c\[0\] leave no room"):
        problem.replace(constraint_lower=10)
