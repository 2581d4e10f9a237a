"""The compiled parts that one model needs, each made on first use and kept for later solves."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from algencan.core.acceleration import Accelerator
from algencan.core.box import BoxSolver
from algencan.core.curvature import CurvatureCheck
from algencan.core.direct import DirectSystem
from algencan.core.interior import InteriorSolver
from algencan.core.iterative import IterativeSystem
from algencan.core.newton import NewtonSystem
from algencan.core.projected import ProjectedSolver
from algencan.core.state import State
from algencan.options import Options

# Conjugate gradients take over from a factorisation that costs more than this many products with the matrix.
PRODUCTS_PER_FACTORIZATION = 100_000
# Below this many operations, a factorisation is too cheap to be worth a choice.
CHEAP_FLOPS = 1e6


Tool = TypeVar("Tool")


class _OnFirstUse(Generic[Tool]):
    """`functools.cached_property` without its lock, which in Python 3.11 makes the solves of all threads queue."""

    def __init__(self, make: Callable[[Any], Tool]) -> None:
        self.make, self.name = make, make.__name__

    def __get__(self, toolbox: Any, owner: type | None = None) -> Tool:
        tool = self.make(toolbox)
        setattr(toolbox, self.name, tool)
        return tool


class Toolbox:
    def __init__(self, state: State, options: Options) -> None:
        self.state, self.program, self.options = state, state.program, options
        self.systems: list[NewtonSystem] = []

    @property
    def seconds(self) -> float:
        return sum(system.seconds for system in self.systems)

    def serves(self, options: Options) -> bool:
        """Whether a new solve can use these systems. Resets their counts."""
        names = "linear_solver", "newton_system", "threads", "memory_limit"
        same = all(getattr(options, name) == getattr(self.options, name) for name in names)
        return same and all(system.prepare() for system in self.systems)

    @_OnFirstUse
    def paper_solver(self) -> BoxSolver:
        return BoxSolver(self.state, self.box_system)

    @_OnFirstUse
    def projected_solver(self) -> ProjectedSolver:
        return ProjectedSolver(self.state, self.box_system)

    @_OnFirstUse
    def interior_solver(self) -> InteriorSolver:
        return InteriorSolver(self.state, self.augmented_system)

    @_OnFirstUse
    def accelerator(self) -> Accelerator:
        return Accelerator(self.state, self.augmented_system)

    @_OnFirstUse
    def curvature_check(self) -> CurvatureCheck:
        return CurvatureCheck(self.state, self.augmented_system)

    @_OnFirstUse
    def augmented_system(self) -> NewtonSystem:
        return self._adopt(self._augmented_matrix)

    @_OnFirstUse
    def box_system(self) -> NewtonSystem:
        """Section 5.2's choice, by predicted cost. A dense row is never folded into the Hessian."""
        program, choice = self.program, self.options.newton_system
        if program.m == 0 or choice == "augmented":
            return self.augmented_system
        longest = max(100, int(10 * program.n**0.5))
        lengths = np.diff(program.model.jacobian_start).astype(float)
        folding_flops = float(np.square(lengths[lengths <= longest]).sum())
        if choice == "auto" and (lengths.min() > longest or folding_flops > 100 * max(CHEAP_FLOPS, self._entries)):
            return self.augmented_system
        hessian = self._matrix(longest)
        if choice == "auto" and hessian is not None:
            flops, augmented = hessian.factorizer.predicted_flops + 4 * folding_flops, None
            if flops > CHEAP_FLOPS + 100 * self._entries:
                augmented = self._augmented_matrix
            if augmented is not None and augmented.factorizer.predicted_flops < flops:
                return self.augmented_system
        return self._adopt(hessian)

    @_OnFirstUse
    def _augmented_matrix(self) -> DirectSystem | None:
        return self._matrix(0)

    @property
    def _entries(self) -> int:
        return self.program.n + self.program.jacobian_size + self.program.hessian_size

    def _matrix(self, fold_length: int) -> DirectSystem | None:
        """The analysed matrix, or None where conjugate gradients are asked for or would do better."""
        if self.options.linear_solver == "cg":
            return None
        system = DirectSystem(
            self.program, fold_length, solver=self.options.linear_solver, threads=self.options.threads
        )
        return system if self.options.linear_solver != "auto" or self._affordable(system) else None

    def _affordable(self, system: DirectSystem) -> bool:
        factorizer = system.factorizer
        return (
            8 * factorizer.predicted_entries <= self.options.memory_limit
            and factorizer.predicted_flops <= PRODUCTS_PER_FACTORIZATION * 2 * self._entries
        )

    def _adopt(self, matrix: DirectSystem | None) -> NewtonSystem:
        system: NewtonSystem
        if matrix is None:
            rows_alone = DirectSystem(self.program, 0, False, threads=self.options.threads) if self.program.m else None
            system = IterativeSystem(self.program, rows_alone if rows_alone and self._affordable(rows_alone) else None)
        else:
            system = IterativeSystem(self.program, matrix) if self.program.model.has_hessian_operator else matrix
        self.systems.append(system)
        return system
