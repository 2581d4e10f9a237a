import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from report_models import Network, hs71, quadratic
from scipy.sparse import diags_array

import algencan
from algencan import Problem, Status
from algencan.report import conflict


@pytest.fixture(autouse=True)
def unhurried_trials(monkeypatch):
    monkeypatch.setattr(conflict, "TRIAL_SECONDS", 600)


def explained(problem, status, **options):
    result = algencan.solve(problem, **options)
    assert result.status == status
    return result.explain()


def line_with(text, word):
    """The line that names `word`, which must be among the first five."""
    (line,) = [line for line in text.splitlines()[:5] if word in line]
    return line


def number_after(words, line):
    return float(re.search(re.escape(words) + r" +([-+0-9.e]*\d)", line)[1])


# Infeasible


@pytest.mark.parametrize("loss", [0, 1e-5])
@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("capacity[195,196]", {"upper": 100}),
        ("capacity[195,196]", {"upper": 0}),
        ("flow[195,196]", {"upper": 0}),
        ("demand[300]", {"lower": 150, "upper": 150}),
        ("demand[30]", {"lower": 150, "upper": 150}),
        ("well[7]", {"upper": 10}),
    ],
)
def test_the_changed_limit_of_a_large_network_is_in_the_first_five_lines(name, sides, loss):
    network = Network(loss=loss)
    assert network.problem.m > 1000
    text = explained(network.changed(name, **sides), Status.INFEASIBLE)
    line = line_with(text, name)
    assert ("bound" in line) == (name in network.problem.variable_names)
    assert ("The finding is local" in text) == bool(loss) != ("no point at all is feasible" in text)

    # The move that it asks for is enough, and is the least that is.
    old, new = next(iter(sides.values())), number_after(", to", line)
    for share, status in (1.001, Status.SOLVED), (0.99, Status.INFEASIBLE):
        mended = network.changed(name, **dict.fromkeys(sides, old + share * (new - old)))
        assert algencan.solve(mended).status == status


def test_with_no_time_for_trials_the_certificate_gives_the_least_move(monkeypatch):
    monkeypatch.setattr(conflict, "TRIAL_SECONDS", 0)
    network = Network()
    result = algencan.solve(network.changed("capacity[195,196]", upper=100))
    result.time = 0
    line = line_with(result.explain(), "capacity[195,196]")
    assert number_after("raise it by at least", line) == pytest.approx(network.far_demand - 100, rel=1e-2)


def test_a_limit_that_cannot_end_the_conflict_alone_goes_last():
    # x ≥ 3 conflicts with x ≤ 1 and with x ≤ 2.
    limits = {"constraint_lower": [-np.inf, -np.inf, 3], "constraint_upper": [1, 1.5, np.inf]}
    problem = quadratic([[1]], [0], constraints=np.ones((3, 1)), constraint_names=["low", "middle", "high"], **limits)
    lines = explained(problem, Status.INFEASIBLE).splitlines()
    assert "high >= 3" in lines[1] and "lower it by 2, to 1" in lines[1]
    assert all("alone it was not enough" in line for line in lines[2:4])


@pytest.mark.parametrize("changes", [{}, {"hessian": None, "gradient": None, "jacobian": None}])
def test_a_nonlinear_conflict(changes):
    # On the sphere of radius √40, the product is at most 10².
    text = explained(hs71(**changes).replace(constraint_lower=[250, 40]), Status.INFEASIBLE)
    assert number_after(", to", line_with(text, "volume")) == pytest.approx(100)
    assert number_after(", to", line_with(text, "sphere")) == pytest.approx(4 * 250**0.5)


def test_a_constraint_with_no_gradient_at_the_answer():
    problem = Problem(None, [1, 1], constraints=lambda x: x @ x, constraint_upper=-1, constraint_names=["ball"])
    text = explained(problem, Status.INFEASIBLE)
    assert "one limit can't be met" in text and number_after("raise it by", line_with(text, "ball")) == pytest.approx(1)


def test_a_wrong_jacobian_that_makes_a_problem_look_infeasible():
    rows = {"constraints": lambda x: x[0] + x[1], "jacobian": lambda x: [[1, 0]], "constraint_lower": 5}
    text = explained(Problem(None, [0, 0], upper=[1, 9], **rows), Status.INFEASIBLE)
    assert "A derivative looks wrong: jacobian[c[0], x[1]] is 0" in text


def test_a_problem_that_has_since_been_mended():
    result = algencan.solve(hs71().replace(constraint_lower=[250, 40]))
    assert "constraints hold" in result.explain(hs71(constraint_lower=0, constraint_upper=[1e3, 1e3]))


# Solved


@pytest.mark.parametrize("maximize", [False, True])
def test_shadow_prices_are_the_slopes_of_the_optimal_value(maximize):
    problem = hs71(maximize=maximize)
    result = algencan.solve(problem)
    lines = [line.split() for line in result.explain().splitlines() if re.match(r"  \w+ +[<>]?= ", line)]
    assert len(lines) == np.count_nonzero([*result.multipliers, *result.bound_multipliers]) > 0
    for name, relation, _, price in lines:
        prefix, names = ("constraint_", problem.constraint_names) if len(name) > 1 else ("", problem.variable_names)
        step = 1e-5 * (np.array(names) == name)
        sides = {">=": ["lower"], "<=": ["upper"], "=": ["lower", "upper"]}[relation]
        moved = problem.replace(**{prefix + side: getattr(problem, prefix + side) + step for side in sides})
        assert (algencan.solve(moved, result).fun - result.fun) / 1e-5 == pytest.approx(float(price), rel=1e-2)


def test_a_large_solution_lists_only_its_dearest_limits():
    result = algencan.solve(Network().problem)
    lines = result.explain().splitlines()
    assert f"demand[{np.abs(result.multipliers).argmax()}]" in lines[3] and len(lines) < 16 and "more" in lines[-1]


def test_an_interior_solution():
    assert "all shadow prices are 0" in explained(quadratic(np.eye(2), [1, 1], lower=-1), Status.SOLVED)


# Unbounded


def test_the_variable_that_runs_away_among_a_thousand():
    curvatures = np.where(np.arange(1200) == 700, 0.0, 1.0)
    problem = quadratic(
        diags_array(curvatures), np.zeros(1200), 1.0, upper=5, variable_names=[f"v{j}" for j in range(1200)]
    )
    text = explained(problem, Status.UNBOUNDED)
    assert "1 variable ran away" in text and re.search("fell to .* no lower bound", line_with(text, "v700"))


def test_a_pole_is_not_a_runaway():
    problem = Problem(lambda x: -(x[0] ** -2) - 1e-3 * x[0] ** -4, [0.7], lower=0)
    assert "No variable ran away" in explained(problem, Status.UNBOUNDED, strategy="paper")


# Evaluation errors


def test_the_function_the_operation_and_the_point():
    def constraints(x):
        depth = x[1] - 100
        return [x[0], np.sqrt(depth)]

    names = {"variable_names": ["width", "level"], "constraint_names": ["fits", "outflow"]}
    text = explained(
        Problem(np.sum, [1, 2], constraints=constraints, constraint_upper=[1, 1], **names), Status.EVALUATION_ERROR
    )
    assert "constraint outflow is nan" in line_with(text, "The function:")
    assert re.search(r"in sqrt, in test_explain.py, line \d+: return \[x\[0\], np.sqrt", line_with(text, "The cause"))
    assert "level = 2" in line_with(text, "The point")


def test_the_message_of_an_evaluation_error():
    def objective(x):
        raise algencan.EvaluationError("the mesh is tangled")

    text = explained(Problem(objective, [1, 2]), Status.EVALUATION_ERROR)
    assert "the objective is nan" in text and "the mesh is tangled" in text


def test_a_derivative_that_is_not_finite():
    bad = [1, np.inf]
    assert "the objective has no finite derivative by x[1]" in explained(
        Problem(np.sum, [1, 2], gradient=lambda x: bad), Status.EVALUATION_ERROR
    )
    rows = {"constraints": lambda x: x, "jacobian": lambda x: [[1, 0], bad], "constraint_upper": [1, 1]}
    result = algencan.solve(Problem(np.sum, [1, 2], **rows))
    assert "constraint c[1] has no finite derivative by x[1]" in result.explain()
    bad[1] = 1
    assert "can be evaluated at this point now" in result.explain()


def test_the_operation_in_an_nl_file(tmp_path):
    header = "g3 1 1 0\n 1 1 1 0 0\n 1 0\n 0 0\n 1 0 0\n 0 0 0 1\n 0 0 0 0 0\n 1 0\n 0 0\n 0 0 0 0 0\n"
    body = "C0 o43 o0 v0 n-100 O0_0 n0 x1 0_2 r 1_1 b 3 J0_1 0_0".replace(" ", "\n").replace(
        "_", " "
    )  # log(x − 100) ≤ 1
    for suffix, text in (".nl", f"{header}{body}\n"), (".row", "depth\ncost\n"), (".col", "level\n"):
        (tmp_path / f"tank{suffix}").write_text(text)
    text = explained(algencan.read_nl(tmp_path / "tank.nl"), Status.EVALUATION_ERROR)
    assert all(line_with(text, part) for part in ("constraint depth is nan", "log(-98)", "level = 2"))


# Stalls and limits


def causes(problem, **options):
    result = algencan.solve(problem, **options)
    assert not result.success
    return "\n".join(line for line in result.explain().splitlines() if line.startswith("  - "))


def test_a_stall_from_a_wrong_gradient():
    problem = Problem(lambda x: (x - 1) @ (x - 1), [3, 3], gradient=lambda x: 2 * (x - [1, -4]), variable_names="uv")
    text = explained(problem, Status.STALLED)
    assert "gradient[v]" in text and "gradient[u]" not in text and "optimality" in line_with(text, "needs 1e-08")


@pytest.mark.parametrize("gradient", [lambda x: [1.5 if x[0] > 1 / 3 else -0.5, 2 * x[1]], None])
def test_a_stall_at_a_kink(gradient):
    problem = Problem(lambda x: abs(x[0] - 1 / 3) + 0.5 * x[0] + x[1] ** 2, [3, 3], gradient=gradient)
    assert "The derivatives by x[0] jump" in causes(problem, strategy="paper")


def test_rounding_is_not_taken_for_a_kink():
    for start in np.linspace(1, 2, 10):
        problem = Problem(lambda x: (1e7 + (x[0] - 0.9) ** 2) - 1e7, [start], gradient=lambda x: 2 * (x - 0.9))
        assert "jump" not in causes(problem.replace(x0=[0.9 + 1e-3 * start]), max_iterations=0)


def test_a_power_flow_at_its_flat_start():
    problem = algencan.read_nl(Path(__file__).parents[2] / "examples/power_flow.nl")
    assert "Most violated" in explained(problem, Status.TIME_LIMIT, time_limit=0)


def test_a_sound_model_is_accused_of_nothing():
    text = explained(hs71(), Status.ITERATION_LIMIT, max_iterations=3)
    assert "look sound" in text and "start=" in text and "Most violated: " in text
    assert causes(Network(loss=1e-5).problem, max_iterations=3) == ""


def test_badly_scaled_rows_and_columns():
    rows = np.array([[1, 1, 0], [1e9, -1e9, 0], [1, 0, 1.0]])
    text = causes(quadratic(np.eye(3), [1, 2, 3], constraints=rows, constraint_upper=-1), max_iterations=0)
    assert re.search(r"Badly scaled constraints.*: c\[1\] \(1.0e\+09\)\.", text) and "variables" not in text

    text = causes(quadratic(np.diag([1, 1e-18, 2]), [1, 2e9, 3]), max_iterations=0)
    assert re.search(r"Badly scaled variables.*: x\[1\] ", text) and "Very large variables: x[1] (2.0e+09)" in text


def test_dependent_constraints():
    rows = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 1, 0, 0, 1], [3, 3, -2, -2, 0.0]])
    problem = quadratic(np.eye(5), np.arange(5), constraints=rows, constraint_lower=0, constraint_upper=0)
    assert set(re.findall(r"c\[\d\]", causes(problem, max_iterations=0))) == {"c[0]", "c[1]", "c[3]"}


def test_more_equations_than_variables():
    rows = {"constraints": np.vander([1.0, 2, 3], 2), "constraint_lower": [1, 0, 1], "constraint_upper": [1, 0, 1]}
    text = causes(quadratic(np.eye(2), [0, 0], **rows), max_iterations=1)
    assert "More equations (3) than free variables (2)" in text and "Huge" not in text


def test_a_wrong_hessian():
    assert "hessian[" in causes(hs71(hessian=lambda x, y, weight: np.eye(4)), max_iterations=3)


def test_huge_multipliers_at_the_penalty_limit():
    # Two discs that touch in one point, where no multipliers exist.
    centres = np.array([[1.0, 0], [-1, 0]])
    problem = Problem(
        lambda x: x[1],
        [0.3, 0.3],
        gradient=lambda x: [0, 1],
        hessian=lambda x, y, weight: 2 * y.sum() * np.eye(2),
        constraints=lambda x: x @ x - 2 * centres @ x,
        jacobian=lambda x: 2 * (x - centres),
        constraint_upper=[0, 0],
    )
    options = {"strategy": "paper", "acceleration": False, "feasibility_phase": False, "feasibility_tolerance": 1e-30}
    text = explained(problem, Status.PENALTY_LIMIT, penalty_limit=1e22, infeasibility_tolerance=1e-300, **options)
    assert re.search(r"Huge multipliers: c\[\d\] .* and c\[\d\]", text) and "no multipliers" in text


def test_a_time_limit_with_approximate_derivatives():
    text = explained(hs71(gradient=None, jacobian=None, hessian=None), Status.TIME_LIMIT, time_limit=0)
    assert "first derivatives are approximate" in text and "raise time_limit" in text


def test_a_stopped_run_says_whether_it_was_converging():
    def stop(now):
        if now.inner_iterations == 12:
            raise StopIteration

    quartic = Problem(lambda x: x[0] ** 4, [1], gradient=lambda x: 4 * x**3, hessian=lambda x, y, w: [12 * w * x**2])
    result = algencan.solve(quartic, callback=stop, strategy="interior")
    assert result.status == Status.STOPPED and "still converging" in result.explain()
    result.history["optimality"] = 1
    assert "did not halve" in result.explain()


# Results without their problem


@pytest.mark.parametrize(
    ("problem", "options", "word"),
    [
        (hs71(), {}, "c[0]"),
        (hs71().replace(constraint_lower=[250, 40]), {}, "Most violated: c[1]"),
        (hs71(), {"max_iterations": 2}, "Iteration limit"),
        (quadratic([[0]], [0], 1.0), {}, "x[0]"),
        (Problem(lambda x: np.nan, [1]), {}, "Evaluation error"),
    ],
)
def test_an_unpickled_result_says_less_until_it_gets_its_problem(problem, options, word):
    result = algencan.solve(problem, **options)
    copy = pickle.loads(pickle.dumps(result))
    assert word in copy.explain() and "explain(problem)" in copy.explain()
    assert copy.explain(problem) == result.explain()


def test_a_loaded_result_is_explained_as_the_original(tmp_path):
    problem = hs71().replace(constraint_lower=[250, 40])
    result = algencan.solve(problem)
    result.save(tmp_path / "result.npz")
    loaded = algencan.Result.load(tmp_path / "result.npz")
    assert loaded.explain(problem) == result.explain() and repr(loaded) == repr(result)


def test_a_result_with_only_a_message():
    bare = algencan.Result(status=Status.EVALUATION_ERROR, message="It raised.")
    assert bare.explain() == "It raised."
    with pytest.raises(ValueError, match="no history"):
        bare.plot()


def test_the_wrong_problem():
    result = algencan.solve(hs71())
    with pytest.raises(ValueError, match="4 variables and 2 constraints"):
        result.explain(quadratic([[1]], [0]))
    with pytest.raises(TypeError, match="Problem"):
        result.explain("hs71.nl")


def test_it_shows_as_text_at_a_prompt_and_hides_control_characters():
    text = explained(hs71(constraint_names=["\x1b[2Jvolume", "two\nlines"]), Status.SOLVED)
    assert repr(text) == text and "\x1b" not in text and "two\\nlines" in text
