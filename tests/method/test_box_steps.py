"""Each step of Algorithm 4.1 against its definition, seen through the points at which f is evaluated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import algencan
from algencan import Status

NEWTON, GRADIENT = 1, 2


def trace(objective, gradient, hessian, x0, lower=None, upper=None, iterations=1, **options):
    """Returns the result, the trial points and the iterates."""
    trials, iterates = [], []

    def recorded(x):
        trials.append(x.copy())
        return objective(x)

    problem = algencan.Problem(
        recorded, x0, gradient=gradient, hessian=lambda x, y, w: w * np.atleast_2d(hessian(x)), lower=lower, upper=upper
    )
    result = algencan.solve(
        problem,
        strategy="paper",
        scale=False,
        max_iterations=iterations,
        callback=lambda step: iterates.append(step.x),
        **options,
    )
    return result, np.array(trials[1:]), np.array(iterates)


def bowl(matrix, linear):
    matrix, linear = np.array(matrix, float), np.array(linear, float)
    return (lambda x: 0.5 * x @ matrix @ x + linear @ x), (lambda x: matrix @ x + linear), (lambda x: matrix)


HYPERBOLA = (lambda x: np.sqrt(1 + x[0] ** 2)), (lambda x: x / np.sqrt(1 + x**2)), (lambda x: (1 + x**2) ** -1.5)
QUARTIC = (lambda x: x[0] ** 4), (lambda x: 4 * x**3), (lambda x: 12 * x**2)


@pytest.mark.parametrize(("free_slope", "step"), [(0.11, NEWTON), (0.09, GRADIENT)])
def test_step_1_stays_in_a_face_that_holds_a_tenth_of_the_projected_gradient(free_slope, step):
    result, _, _ = trace(*bowl(np.eye(2), [free_slope, -1]), [0, 0], lower=[-9, 0])
    assert result.history["step"][1] == step


def test_step_2_1_takes_the_newton_step_in_the_free_variables():
    matrix, linear = np.array([[4.0, 1, 1], [1, 3, 1], [1, 1, 5]]), np.array([1.0, -2, 9])
    result, _, iterates = trace(*bowl(matrix, linear), [0, 0, 0], lower=[-9, -9, 0])
    assert_allclose(iterates[0], [*np.linalg.solve(matrix[:2, :2], -linear[:2]), 0])
    assert result.history["shift"][1] == 0


def test_step_2_2_raises_the_shift_tenfold_from_the_diagonal():
    result, trials, _ = trace(*bowl(np.diag([3.0, -1]), [1, 1]), [0, 0], lower=-9, upper=9)
    assert result.history["shift"][1] == pytest.approx(3.0)  # 1e-8 · 3 · 10⁸ is the first above 1
    assert_allclose(trials[0], [-1 / 6, -1 / 2])


def test_step_2_2_4_shifts_until_the_step_is_short():
    result, trials, _ = trace(*bowl([[0.0]], [2]), [0.0], step_limit=50)
    assert result.history["shift"][1] == pytest.approx(0.1)  # 2 / 0.01 is longer than 50
    assert_allclose(trials[0], [-20])


def test_step_2_4_starts_from_half_of_the_last_shift():
    functions = (lambda x: -(x[0] ** 2)), (lambda x: -2 * x), (lambda x: -2.0)
    result, _, _ = trace(*functions, [1.0], iterations=3, max_extrapolations=1, shift_fraction=16)
    assert_allclose(result.history["shift"][1:], [32, 16, 8])


def test_step_3_2_accepts_the_projected_newton_point():
    _, trials, iterates = trace(*bowl(np.eye(2), [-2, -4]), [0, 0], upper=1)
    assert_allclose(trials[0], [1, 1])
    assert_allclose(iterates[0], [1, 1])


def test_step_3_3_goes_to_the_boundary_when_the_projection_is_worse():
    matrix = np.array([[1, -0.99], [-0.99, 1]])
    _, trials, _ = trace(*bowl(matrix, -matrix @ [10, 10]), [0, 0], upper=[1, 99])
    assert_allclose(trials[:2], [[1, 10], [1, 1]])
    assert trials[1, 0] == 1


def test_step_3_3_interpolates_a_parabola():
    f, slope, curvature = HYPERBOLA
    x = np.array([2.0])
    direction = -slope(x) / curvature(x)
    descent = slope(x) @ direction
    length = -descent / (2 * (f(x + direction) - f(x) - descent))
    _, trials, _ = trace(*HYPERBOLA, x)
    assert 0.1 < length < 0.9
    assert_allclose(trials[:2], [x + direction, x + length * direction])


def test_step_3_3_halves_when_the_parabola_is_out_of_range():
    _, trials, _ = trace(*HYPERBOLA, [2.0], interpolation_min=0.45)
    assert_allclose(trials[:2, 0], [-8, -3])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_halves_the_step(bad):
    objective = HYPERBOLA[0]
    result, trials, _ = trace(lambda x: bad if x[0] < -2 else objective(x), *HYPERBOLA[1:], [2.0], iterations=50)
    assert_allclose(trials[:3, 0], [-8, -3, -0.5])
    assert result.success


@pytest.mark.parametrize(("slope_share", "tried"), [(0.5, [2]), (0.25, [2, 1, -1])])
def test_steps_3_4_and_4_double_the_step_while_the_function_falls(slope_share, tried):
    # From 3 the Newton step goes to 2, where 8/27 of the slope is left; -1 is no better than 1.
    _, trials, iterates = trace(*QUARTIC, [3.0], extrapolation_slope=slope_share)
    assert_allclose(trials[: len(tried), 0], tried)
    assert_allclose(np.abs(iterates[0]), abs(tried[-1]))


def test_step_4_doubles_a_limited_number_of_times():
    _, trials, iterates = trace(*bowl([[0.0]], [1]), [0.0], max_extrapolations=5)
    assert_allclose(iterates[0], 32 * trials[0])


def test_step_5_first_length_and_then_the_spectral_one():
    matrix, linear = np.array([[1.0, -0.5], [-0.5, 1]]), np.array([-4.0, 0.1])
    # The first step lifts x₀ to its upper bound; the second must leave that face to free x₁.
    result, trials, iterates = trace(*bowl(matrix, linear), [0, 0], lower=0, upper=[1, 9], iterations=2)
    assert list(result.history["step"][1:]) == [GRADIENT, GRADIENT]
    assert_allclose(iterates[0], [1, 0])
    change = iterates[0]
    spectral = change @ change / (change @ matrix @ change)
    assert_allclose(trials[1], np.clip(iterates[0] - spectral * (matrix @ iterates[0] + linear), 0, [1, 9]))


def test_step_5_fallback_length():
    _, trials, _ = trace(*bowl(np.eye(2), [-5, -8]), [3, 4], lower=[3, 4])
    assert_allclose(trials[0], [3, 4] + 5 / np.hypot(2, 4) * np.array([2, 4]))


def test_step_6_keeps_the_best_trial_point():
    # With so strict an Armijo test, the minimiser is tried and refused, and shorter steps are accepted.
    _, trials, iterates = trace(*bowl([[1.0]], [-1]), [0.0], sufficient_decrease=0.9)
    assert len(trials) > 2
    assert_allclose(iterates[0], [1])


@pytest.mark.parametrize(
    ("option", "level"), [("patience_near", 1e-4), ("patience_middle", 1e-2), ("patience_far", 1e-1)]
)
def test_stops_a_b_c_count_iterates_with_a_small_gradient(option, level):
    result, _, _ = trace(*QUARTIC, [3.0], iterations=None, **{option: 3})
    assert result.status == Status.ITERATION_LIMIT
    assert (result.history["optimality"] < level).sum() == 3


def test_stop_d_at_the_target():
    result, _, _ = trace(*bowl([[0.0]], [1]), [0.0], iterations=None)
    assert result.status == Status.UNBOUNDED
    assert result.fun <= -1e12


def test_stop_e_at_the_iteration_limit():
    result, _, _ = trace(*QUARTIC, [3.0], iterations=None, max_box_iterations=4)
    assert (result.status, result.inner_iterations) == (Status.ITERATION_LIMIT, 4)


def test_stop_f_when_the_value_no_longer_improves():
    result, _, _ = trace(lambda x: 1e30 + x[0] ** 4, *QUARTIC[1:], [3.0], iterations=None)
    assert (result.status, result.inner_iterations) == (Status.STALLED, 4)
