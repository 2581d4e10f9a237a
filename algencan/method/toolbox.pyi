from algencan.core.steps.acceleration import Accelerator
from algencan.core.steps.adaptive import AdaptiveSolver
from algencan.core.steps.box import BoxSolver
from algencan.core.steps.curvature import CurvatureCheck
from algencan.core.steps.projected import ProjectedSolver
from algencan.core.steps.roots import RootFinder

class Toolbox:
    paper_solver: BoxSolver
    projected_solver: ProjectedSolver
    interior_solver: AdaptiveSolver
    root_finder: RootFinder
    accelerator: Accelerator
    curvature_check: CurvatureCheck
