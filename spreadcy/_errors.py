"""The two errors that the package raises."""


class InputError(ValueError):
    """A bad input. The message gives its name, its value and what is allowed."""


class AccuracyError(ArithmeticError):
    """A tolerance that cannot be met. The message gives the cause."""
