"""Importing this adds a solver to CVXPY: `problem.solve(nlp=True, solver=ALGENCAN)`."""

from typing import Any

import numpy as np

from algencan.interfaces.clients import require
from algencan.interfaces.cyipopt import callback_arguments
from algencan.interfaces.ipopt_habits import solve_problem
from algencan.interfaces.ipopt_options import Settings
from algencan.interfaces.outcomes import ACCEPTABLE, outcome
from algencan.problem import Problem, Vector
from algencan.result import Result
from algencan.solver import solve
from algencan.status import Status

require("cvxpy", "cvxpy")

from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles

__all__ = ["ALGENCAN"]

ALGENCAN = "ALGENCAN"
STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    **dict.fromkeys((Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED), settings.USER_LIMIT),
}
CITATION = """@article{birgin2020complexity,
  title={Complexity and performance of an Augmented Lagrangian algorithm},
  author={Birgin, E. G. and Mart{\\'i}nez, J. M.}, journal={Optimization Methods and Software}, year={2020}
}"""


class _Oracles:
    """CVXPY's derivatives ignore their x, and build on whatever was evaluated last. This keeps them in step."""

    def __init__(self, oracles: Oracles, has_constraints: bool) -> None:
        self.oracles, self.has_constraints = oracles, has_constraints
        self.jacobianstructure, self.hessianstructure = oracles.jacobianstructure, oracles.hessianstructure
        self.point = b""
        self.known: dict[str, Any] = {}

    def evaluate(self, x: Vector, *names: str) -> Any:
        """Evaluate, in order, those that aren't known at x, and return the last."""
        if x.tobytes() != self.point:
            self.point, self.known = x.tobytes(), {}
        for name in names:
            if name not in self.known and (self.has_constraints or name in ("objective", "gradient")):
                self.known[name] = np.array(getattr(self.oracles, name)(x))
        return self.known.get(names[-1])

    def objective(self, x: Vector) -> Any:
        return self.evaluate(x, "objective")

    def constraints(self, x: Vector) -> Any:
        return self.evaluate(x, "constraints")

    def gradient(self, x: Vector) -> Any:
        return self.evaluate(x, "objective", "constraints", "gradient")

    def jacobian(self, x: Vector) -> Any:
        return self.evaluate(x, "objective", "constraints", "jacobian")

    def hessian(self, x: Vector, multipliers: Vector, weight: float) -> Any:
        self.evaluate(x, "objective", "constraints", "gradient", "jacobian")
        return self.oracles.hessian(x, multipliers, weight)


class _Solver(NLPsolver):
    def name(self) -> str:
        return ALGENCAN

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return CITATION

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        given = Settings(solver_opts or {})
        given.options.setdefault("verbose", 2 if verbose else 0)
        if given.objective_factor < 0:
            raise ValueError("CVXPY takes no negative obj_scaling_factor: use cvxpy.Maximize")
        given.warn(stacklevel=5)
        smooth, n, m = data["problem"], len(data["x0"]), len(data["cl"])
        oracles = _Oracles(Oracles(smooth, verbose=verbose, use_hessian=given.uses_hessian), m > 0)
        problem = Problem(
            x0=data["x0"],
            lower=data["lb"],
            upper=data["ub"],
            constraint_lower=data["cl"],
            constraint_upper=data["cu"],
            **callback_arguments(oracles, n, m, given.uses_hessian),
        )
        result = solve_problem(solve, problem, given)
        return {
            "result": result,
            "duals": _duals(smooth.constraints, problem, result),
            "ipopt_status": outcome(result, given).ipopt_code,
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["result"]
        status = STATUSES.get(result.status, settings.SOLVER_ERROR)
        if solution["ipopt_status"] == ACCEPTABLE.ipopt_code:
            status = settings.OPTIMAL_INACCURATE
        statistics = {
            settings.NUM_ITERS: result.inner_iterations,
            settings.SOLVE_TIME: result.time,
            settings.EXTRA_STATS: {name: value for name, value in solution.items() if name != "duals"},
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        values = {}
        for key, offset in inverse_data.var_offsets.items():
            shape = inverse_data.var_shapes[key]
            values[key] = result.x[offset : offset + np.prod(shape, dtype=int)].reshape(shape, order="F")
        return Solution(status, result.fun + inverse_data.offset, values, solution["duals"], statistics)


def _duals(constraints: Any, problem: Problem, result: Result) -> dict[int, Vector]:
    """CVXPY's inequalities reach us as c(x) >= 0, and their duals are not negative."""
    duals = np.where(problem.constraint_upper == np.inf, -result.multipliers, result.multipliers) + 0.0
    parts = np.split(duals, np.cumsum([constraint.size for constraint in constraints], dtype=int))
    return {each.id: part.reshape(each.shape, order="F") for each, part in zip(constraints, parts, strict=False)}


defines.SOLVER_MAP_NLP[ALGENCAN] = _Solver()
defines.INSTALLED_SOLVERS.append(ALGENCAN)
