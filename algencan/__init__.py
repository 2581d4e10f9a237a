"""A safeguarded Augmented Lagrangian solver for smooth nonlinear programs."""
