"""`minimize` beside SciPy's SLSQP and trust-constr on the Hock-Schittkowski problems, all at their defaults.

    python -P benchmarks/hock_schittkowski.py [--derivatives gradients|none] [--solvers ...] [--only 'HS1?'] [--list]

The problems are S2MPJ's, from the package optiprofiler. No solver's word is taken: an answer counts as solved if it
is feasible to 1e-6, and either meets the KKT conditions to 1e-6 with exact derivatives and multipliers fitted here,
or is within 1e-6 of the best value that any solver of the run reached. A claim of success is false if the violation
is over 1e-6, or the KKT error is over 1e-4 and the best value is missed too.
"""

import argparse
import fnmatch
import re
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import algencan

METHODS = {"algencan": algencan.minimize, "SLSQP": "SLSQP", "trust-constr": "trust-constr"}


class OutOfTime(Exception):
    pass


@dataclass
class Outcome:
    claimed: bool = False
    status: str = ""
    objective: float = np.nan
    violation: float = np.inf
    kkt_error: float = np.inf
    evaluations: int = 0
    gradients: int = 0
    seconds: float = 0.0
    solved: bool = False
    is_false: bool = False

    def judge(self, best: float) -> None:
        is_feasible, is_best = self.violation <= 1e-6, self.objective <= best + 1e-6 * max(1, abs(best))
        self.solved = is_feasible and (is_best or self.kkt_error <= 1e-6)
        self.is_false = self.claimed and not (is_feasible and (is_best or self.kkt_error <= 1e-4))


def problem_names() -> list[str]:
    from optiprofiler.problem_libs import s2mpj

    files = (Path(s2mpj.__file__).parent / "src" / "python_problems").glob("HS*.py")
    names = [file.stem for file in files if re.fullmatch(r"HS\d+", file.stem) and int(file.stem[2:]) <= 119]
    return sorted(names, key=lambda name: int(name[2:]))


def load(name: str):
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(name)


def run(problem, method, with_gradients: bool, seconds: float) -> Outcome:
    calls, started = Counter(), time.process_time()

    def counted(name):
        function = getattr(problem, name)

        def call(x):
            calls[name] += 1
            if time.process_time() > started + seconds:
                raise OutOfTime
            return function(x)

        return call

    constraints = []
    if problem.m_linear_eq:
        constraints.append(LinearConstraint(problem.aeq, problem.beq, problem.beq))
    if problem.m_linear_ub:
        constraints.append(LinearConstraint(problem.aub, ub=problem.bub))
    for count, name, lower in (problem.m_nonlinear_eq, "ceq", 0), (problem.m_nonlinear_ub, "cub", -np.inf):
        if count:
            jacobian = counted(f"j{name}") if with_gradients else "2-point"
            constraints.append(NonlinearConstraint(counted(name), lower, 0, jac=jacobian))
    bounds = Bounds(problem.xl, problem.xu) if np.isfinite([problem.xl, problem.xu]).any() else None
    gradient = counted("grad") if with_gradients else None
    try:
        result = scipy.optimize.minimize(
            counted("fun"), problem.x0, method=method, jac=gradient, bounds=bounds, constraints=constraints
        )
    except (OutOfTime, ValueError, np.linalg.LinAlgError) as error:
        return Outcome(status=type(error).__name__, seconds=time.process_time() - started)
    spent, status = time.process_time() - started, str(getattr(result.status, "name", result.status))
    return Outcome(bool(result.success), status, *check(problem, result.x), calls["fun"], calls["grad"], spent)


def check(problem, x) -> tuple[float, float, float]:
    """The objective, the violation, and the KKT error under the multipliers that make it least."""
    inequalities = np.concatenate([problem.aub @ x - problem.bub, problem.cub(x), problem.xl - x, x - problem.xu])
    equalities = np.concatenate([problem.aeq @ x - problem.beq, problem.ceq(x)])
    violation = np.max(np.concatenate([inequalities, np.abs(equalities), [0]]))
    gradient, identity, is_finite = problem.grad(x), np.eye(len(x)), np.isfinite(inequalities)
    one_way = np.vstack([problem.aub, problem.jcub(x), -identity, identity])[is_finite]
    both_ways = np.vstack([problem.aeq, problem.jceq(x)])
    normals = np.vstack([one_way, both_ways, -both_ways, np.zeros(len(x))])
    if not np.isfinite(normals).all() or not np.isfinite([violation, *gradient]).all():
        return problem.fun(x), violation, np.inf
    # Nonnegative least squares on stationarity and complementarity together.
    slacks = np.maximum(-inequalities[is_finite], 0) / max(1, np.abs(x).max())
    matrix = np.vstack([normals.T, np.eye(len(slacks), len(normals)) * slacks[:, None]])
    target = np.append(-gradient, np.zeros(len(slacks)))
    matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    residual = matrix @ scipy.optimize.nnls(matrix, target, maxiter=100 * len(normals))[0] - target
    scale = max(
        1, np.abs(problem.grad(np.clip(problem.x0, problem.xl, problem.xu))).max() / 100, np.abs(gradient).max()
    )
    return problem.fun(x), violation, np.abs(residual).max() / scale


def ratio(table: dict[str, dict[str, Outcome]], solver: str, other: str, field: str) -> str:
    """The geometric mean over the problems that both solve."""
    pairs = [(row[solver], row[other]) for row in table.values() if other in row]
    logs = [np.log(getattr(a, field) / getattr(b, field)) for a, b in pairs if a.solved and b.solved]
    return f"{np.exp(np.mean(logs)):.3f}" if logs else "-"


def report(table: dict[str, dict[str, Outcome]], solvers: list[str]) -> None:
    print(f"\n| of {len(table)} | solved | claims | false claims | evaluations / SLSQP | time / trust-constr |")
    print("|---|---|---|---|---|---|")
    for solver in solvers:
        counts = [
            sum(getattr(row[solver], what) for row in table.values()) for what in ("solved", "claimed", "is_false")
        ]
        ratios = ratio(table, solver, "SLSQP", "evaluations"), ratio(table, solver, "trust-constr", "seconds")
        print("|", " | ".join(map(str, [solver, *counts, *ratios])), "|")


def describe(outcome: Outcome) -> str:
    verdict = "FALSE" if outcome.is_false else "ok" if outcome.solved else "MISS"
    return (
        f"{verdict:5} {outcome.status:9.9} f={outcome.objective:<12.6g} kkt={outcome.kkt_error:<7.0e} "
        f"calls={outcome.evaluations}/{outcome.gradients:<5}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--derivatives", choices=("gradients", "none"), default="gradients")
    parser.add_argument("--solvers", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--only", default="*", help="a pattern for the names")
    parser.add_argument("--seconds", type=float, default=10, help="the limit on processor time for one solve")
    parser.add_argument("--list", action="store_true", help="print a line for each problem")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for solver in arguments.solvers:  # imports and first calls are not timed
        run(load("HS71"), METHODS[solver], True, np.inf)
    table = {}
    for name in fnmatch.filter(problem_names(), arguments.only):
        problem, with_gradients = load(name), arguments.derivatives == "gradients"
        table[name] = row = {s: run(problem, METHODS[s], with_gradients, arguments.seconds) for s in arguments.solvers}
        best = min((outcome.objective for outcome in row.values() if outcome.violation <= 1e-8), default=-np.inf)
        for outcome in row.values():
            outcome.judge(best)
        if arguments.list:
            print(f"{name:6}", " | ".join(map(describe, row.values())), flush=True)
    report(table, arguments.solvers)


if __name__ == "__main__":
    main()
