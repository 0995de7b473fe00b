"""The errors and the warning that the package raises."""


class InputError(ValueError):
    """A bad input. The message gives its name, its value and what is allowed."""


class AccuracyError(ArithmeticError):
    """A tolerance that cannot be met. The message gives the cause."""


class FitWarning(UserWarning):
    """A doubt about a fit or its data. The result's ``notes`` keep the same text."""
