from algencan.core.acceleration import Accelerator
from algencan.core.box import BoxSolver
from algencan.core.curvature import CurvatureCheck
from algencan.core.interior import InteriorSolver
from algencan.core.projected import ProjectedSolver

class Toolbox:
    paper_solver: BoxSolver
    projected_solver: ProjectedSolver
    interior_solver: InteriorSolver
    accelerator: Accelerator
    curvature_check: CurvatureCheck
