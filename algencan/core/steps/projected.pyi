from algencan.core.steps.box import BoxSolver

class ProjectedSolver(BoxSolver):
    face_change_limit: int
