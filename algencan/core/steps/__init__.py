"""The subproblem solvers, the acceleration and the curvature check: all that moves the iterate."""
