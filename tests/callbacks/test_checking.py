import numpy as np
import pytest
from scipy import sparse

from algencan.checking import check_derivatives
from algencan.problem import Problem


def gradient(x):
    return np.cos(x) + np.append(x[1:], 0) + np.append(0, x[:-1])


def jacobian(x):
    return sparse.diags_array([2 * x[:-1] * x[1:], x[:-1] ** 2], offsets=[0, 1], shape=(len(x) - 1, len(x))).tocsr()


def hessian(x, y, weight):
    beside = weight + 2 * y * x[:-1]
    return sparse.diags_array([beside, np.append(2 * y * x[1:], 0) - weight * np.sin(x), beside], offsets=[-1, 0, 1])


def chain(n=4, **changes):
    arguments = dict(gradient=gradient, jacobian=jacobian, hessian=hessian, constraint_lower=np.zeros(n - 1)) | changes
    return Problem(
        lambda x: np.sin(x).sum() + x[:-1] @ x[1:], np.zeros(n), constraints=lambda x: x[:-1] ** 2 * x[1:], **arguments
    )


def entry(shape, row, column):
    return sparse.coo_array(([1.0], ([row], [column])), shape=shape)


def places(report):
    return [(each.derivative, each.row, each.column, each.missing) for each in report.findings]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"maximize": True},
        {"lower": 0, "upper": [0, 1e-7, 1, 1]},
        {"gradient": None, "jacobian": None},
        {"gradient": None, "jacobian": None, "hessian": None},
        {"hessian": None, "hessian_product": lambda x, y, w, v: hessian(x, y, w) @ v, "n": 50},
        {"gradient": lambda x: gradient(x).astype(np.float32)},
    ],
)
def test_right_derivatives_pass(changes):
    report = check_derivatives(chain(**changes))
    assert report.ok and report and "agree" in str(report)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize("error", [0, 1e-3])
def test_units_neither_raise_nor_hide_an_alarm(unit, error):
    problem = Problem(lambda x: np.exp(x[0] / unit), unit, gradient=lambda x: (1 + error) * np.exp(x / unit) / unit)
    assert check_derivatives(problem).ok == (error == 0)


def test_a_wrong_gradient_entry_is_named_although_it_is_right_at_the_start():
    report = check_derivatives(chain(gradient=lambda x: gradient(x) + x[1] * np.eye(4)[2], variable_names="abcd"))
    assert places(report) == [("gradient", 0, 2, False)]
    assert "gradient[c]" in str(report) and not report
    assert report.findings[0].estimate == pytest.approx(gradient(report.x)[2], rel=1e-7)


def test_the_point_can_be_chosen():
    problem = chain(gradient=lambda x: gradient(x) + (x > 5))
    assert check_derivatives(problem).ok
    assert places(check_derivatives(problem, [1, 6, 1, 1])) == [("gradient", 0, 1, False)]


@pytest.mark.parametrize("n", [4, 1200])
def test_a_wrong_jacobian_entry_is_found(n):
    report = check_derivatives(chain(n, jacobian=lambda x: jacobian(x) + 1e-3 * entry((n - 1, n), n - 3, n - 2)))
    assert places(report) == [("jacobian", n - 3, n - 2, False)]


def test_a_nan_is_wrong():
    assert places(check_derivatives(chain(gradient=lambda x: gradient(x) * [1, np.nan, 1, 1]))) == [
        ("gradient", 0, 1, False)
    ]


def test_a_hessian_that_forgets_the_weight():
    report = check_derivatives(chain(hessian=lambda x, y, weight: hessian(x, y, 1.0)))
    assert {each.derivative for each in report.findings} == {"hessian"}
    assert "of the objective" in str(report)


def test_a_wrong_hessian_entry_is_named_once():
    report = check_derivatives(chain(hessian=lambda x, y, w: hessian(x, y, w) + y[0] * entry((4, 4), 3, 0)))
    assert places(report) == [("hessian", 3, 0, False)]
    assert "of the constraints" in str(report)


@pytest.mark.parametrize("form", ["values", "matrix", "differences"])
def test_an_entry_missing_from_the_jacobian_pattern(form):
    rows, columns = np.array([0, 0, 1, 2, 2]), np.array([0, 1, 1, 2, 3])
    given = {"values": lambda x: jacobian(x)[rows, columns], "matrix": jacobian, "differences": None}[form]
    report = check_derivatives(chain(jacobian=given, jacobian_sparsity=(rows, columns)))
    assert places(report) == [("jacobian", 1, 2, True)]
    assert "jacobian[c[1], x[2]] is missing" in str(report)


@pytest.mark.parametrize("given", [hessian, None])
def test_an_entry_missing_from_the_hessian_pattern(given):
    pattern = np.eye(4) + np.diag([1, 0, 1], -1)
    assert ("hessian", 2, 1, True) in places(check_derivatives(chain(hessian=given, hessian_sparsity=pattern)))


def test_the_report_is_cut_short():
    report = check_derivatives(chain(300, gradient=lambda x: -gradient(x)))
    assert len(report.findings) == 50 and "perhaps more" in str(report)


def test_nothing_can_be_checked_where_nothing_is_finite():
    with pytest.raises(ValueError, match="not finite"):
        check_derivatives(Problem(lambda x: np.nan, 1.0, gradient=lambda x: x))
