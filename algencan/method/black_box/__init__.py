"""Attempts for models whose Hessian is not known."""

from algencan.method.attempts import Attempt

FIRST: tuple[Attempt, ...] = ()
LAST: tuple[Attempt, ...] = ()
