"""The Python part of the method: the outer loop, and the strategies that run it."""
