"""A solver for Pyomo's newer interface, `pyomo.contrib.solver`. The classic interface needs only the command."""

import io
import os
import re
import shutil
import sysconfig
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from algencan.ampl import sol
from algencan.ampl.reader import read_nl_with_contents
from algencan.compiled import VERSION
from algencan.interfaces.clients import require
from algencan.interfaces.ipopt_habits import solve_problem
from algencan.interfaces.ipopt_options import Settings
from algencan.interfaces.outcomes import outcome
from algencan.solver import solve
from algencan.status import Status

require("pyomo", "pyomo")

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.contrib.solver.solvers.asl_sol_reader import ASLSolFileData, asl_solve_code_to_solution_status
from pyomo.contrib.solver.solvers.ipopt import IpoptSolutionLoader
from pyomo.core import TransformationFactory, value
from pyomo.core.expr.visitor import replace_expressions
from pyomo.core.staleflag import StaleFlagManager
from pyomo.mpec import Complementarity
from pyomo.opt import SolverFactory as ClassicFactory
from pyomo.repn.plugins.nl_writer import NLWriter, NLWriterInfo
from pyomo.solvers.amplfunc_merge import amplfunc_merge
from pyomo.solvers.plugins.solvers.ASL import ASL

__all__ = ["Algencan", "replace_ipopt"]

DESCRIPTION = "The algencan solver for nonlinear programs"
#: Where Pyomo has a more exact word than AMPL's codes have.
CONDITIONS = {Status.TIME_LIMIT: TerminationCondition.maxTimeLimit, Status.STALLED: TerminationCondition.minStepLength}


class Algencan(SolverBase):
    """Solves in this process. `results.extra_info.result` is our own `Result`, in the order of Pyomo's .nl file."""

    CONFIG = SolverConfig()
    CONFIG.declare("writer_config", NLWriter.CONFIG())
    CONFIG.writer_config.get("linear_presolve").set_default_value(False)  # it would lose duals
    CONFIG.writer_config.get("scale_model").set_default_value(False)  # we read `scaling_factor` ourselves

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", VERSION)[:3]))

    def solve(self, model: Any, **settings: Any) -> Results:
        started, config = time.perf_counter(), self.config(value=settings, preserve_implicit=True)
        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.timing_info.start_timestamp = datetime.now(UTC)
        results.extra_info.iteration_count = 0
        StaleFlagManager.mark_all_as_stale()
        with TemporaryDirectory() as scratch:
            stub = Path(config.working_dir or scratch, "model")
            try:
                written = _write(model, stub, config)
            except InfeasibleConstraintException:
                results.termination_condition = TerminationCondition.provenInfeasible
            else:
                _solve(model, stub, written, config, results)
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            error = NoOptimalSolutionError()
            error.add_note(getattr(results.extra_info, "solver_message", results.termination_condition.name))
            raise error
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoSolutionError()
            results.solution_loader.load_solution()
        results.timing_info.wall_time = time.perf_counter() - started
        return results


def _write(model: Any, stub: Path, config: Any) -> NLWriterInfo:
    stub.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(_pairs_as_constraints(model))
        endings = (".nl", ".row", ".col") if config.symbolic_solver_labels else (".nl",)
        for ending in ".row", ".col":  # another model's names may be left in the working folder
            stub.with_suffix(ending).unlink(missing_ok=True)
        files = [
            stack.enter_context(stub.with_suffix(end).open("w", encoding="utf-8", newline="\n")) for end in endings
        ]
        labels = config.symbolic_solver_labels
        return NLWriter().write(model, *files, config=config.writer_config, symbolic_solver_labels=labels)


@contextmanager
def _pairs_as_constraints(model: Any) -> Iterator[None]:
    """The writer takes a `Complementarity` only in the form that the classic interface gives it for the solve."""
    pairs = list(model.component_objects(Complementarity, active=True)) if hasattr(model, "component_objects") else []
    if pairs:
        TransformationFactory("mpec.nl").apply_to(model)
    try:
        yield
    finally:
        for pair in pairs:
            pair.parent_block().reclassify_component_type(pair, Complementarity)


@contextmanager
def _libraries(paths: Sequence[str]) -> Iterator[None]:
    """The reader finds external functions as AMPL's solvers do, through the environment."""
    if not paths:
        yield
        return
    before, os.environ["AMPLFUNC"] = os.environ.get("AMPLFUNC"), amplfunc_merge(os.environ, *paths)
    try:
        yield
    finally:
        del os.environ["AMPLFUNC"]
        os.environ.update({} if before is None else {"AMPLFUNC": before})


def _solve(model: Any, stub: Path, written: NLWriterInfo, config: Any, results: Results) -> None:
    data = ASLSolFileData()
    if not (written.variables or written.eliminated_vars):
        results.termination_condition = TerminationCondition.emptyModel
        return
    scale = written.scaling.objectives[0] if written.scaling and written.scaling.objectives else 1.0
    if not scale > 0:
        raise ValueError("a scaling_factor must be positive and finite")
    if written.variables:
        limits = {name: config[name] for name in ("time_limit", "threads") if config[name] is not None}
        settings = Settings(config.solver_options.value() | limits)
        settings.warn(stacklevel=3)
        settings.options.setdefault("verbose", 2 if config.tee else 0)
        with _libraries(written.external_function_libraries):
            problem = read_nl_with_contents(stub.with_suffix(".nl"), reverse=settings.objective_factor < 0)[0]
        log = _Tee(config.tee)
        problem.variable_names, problem.constraint_names = _Names(written.variables), _Names(written.constraints)
        with ExitStack() as stack:
            if settings.options["verbose"]:
                stack.enter_context(redirect_stdout(log))
            result = solve_problem(solve, problem, settings)
        data.message, data.solve_code = result.message, outcome(result, settings).ampl_code
        data.primals, data.duals = result.x.tolist(), sol.duals(problem, result).tolist()
        data.var_suffixes = sol.bound_duals(problem, result)
        asl_solve_code_to_solution_status(data, results)
        results.termination_condition = CONDITIONS.get(result.status, results.termination_condition)
        results.solver_log = log.getvalue()
        results.extra_info.iteration_count, results.extra_info.result = result.inner_iterations, result
    else:  # Pyomo's presolve has fixed every variable
        data.solve_code = 0
        asl_solve_code_to_solution_status(data, results)
    results.solution_loader = IpoptSolutionLoader(sol_data=data, nl_info=written, pyomo_model=model)
    if not written.objectives or results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return
    if written.variables:  # Pyomo would also evaluate the branch of an `Expr_if` that is not taken
        results.incumbent_objective = result.fun / scale
    else:
        point = {id(variable): number for variable, number in results.solution_loader.get_vars().items()}
        results.incumbent_objective = value(replace_expressions(written.objectives[0].expr, point))


class _Names(Sequence[str]):
    """Pyomo is slow to make a name, so each is made only when a message needs it."""

    def __init__(self, components: Sequence[Any]) -> None:
        self.components = components

    def __len__(self) -> int:
        return len(self.components)

    def __getitem__(self, index: Any) -> Any:
        return _Names(self.components[index]) if isinstance(index, slice) else self.components[index].name


class _Tee(io.StringIO):
    """Keeps the log, and passes it on as it comes."""

    def __init__(self, streams: list[Any]) -> None:
        super().__init__()
        self.streams = streams

    def write(self, text: str) -> int:
        for stream in self.streams:
            stream.write(text)
            stream.flush()
        return super().write(text)


class _Command(ASL):
    """The classic interface, with the command that was installed with this package."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.options.solver = "algencan"

    def _default_executable(self) -> str | None:
        return shutil.which("algencan", path=sysconfig.get_path("scripts")) or shutil.which("algencan")


def replace_ipopt() -> None:
    """From now on, whoever asks Pyomo for "ipopt" or "ipopt_v2" in this process gets algencan. IDAES asks so."""
    import pyomo.environ  # noqa: F401  # it registers Ipopt, which must not come after us

    for factory, name in (SolverFactory, "ipopt"), (ClassicFactory, "ipopt"), (ClassicFactory, "ipopt_v2"):
        factory.unregister(name)
    SolverFactory.register("ipopt", legacy_name="ipopt_v2", doc=DESCRIPTION)(type("Algencan", (Algencan,), {}))
    ClassicFactory.register("ipopt", doc=DESCRIPTION)(_Command)


SolverFactory.register("algencan", legacy_name="algencan_v2", doc=DESCRIPTION)(Algencan)
