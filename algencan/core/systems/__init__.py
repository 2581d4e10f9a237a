"""The Newton system, and the ways to solve it."""
