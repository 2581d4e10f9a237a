"""The exceptions that cross the package's layers."""


class EvaluationError(Exception):
    """Raise this from a callback that can't be evaluated at the point it was given: the solver shortens its step."""


class DeadlinePassed(Exception):
    """Unwinds the inner loops when the time limit is reached. Users see the status `TIME_LIMIT`."""


class SparsityGrew(Exception):
    """A callback returned an entry outside its model's pattern. The solver builds a new model and goes on."""


class IterationsSpent(Exception):
    """Unwinds the inner loops when `max_iterations` is reached. Users see the status `ITERATION_LIMIT`."""


class CallbackStopped(Exception):
    """Unwinds the inner loops when the user's callback raises `StopIteration`. Users see the status `STOPPED`."""
