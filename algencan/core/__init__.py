"""The compiled inner loops: models, Newton systems and the subproblem solvers."""
