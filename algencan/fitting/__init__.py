"""Least squares: trust-region Gauss-Newton steps find a point, and the ordinary solve checks and polishes it."""
