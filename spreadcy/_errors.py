"""The errors and the warning that the package raises."""


class InputError(ValueError):
    """A bad input. The message gives its name, its value and what is allowed."""


class AccuracyError(ArithmeticError):
    """A tolerance that cannot be met. The message gives the cause."""


class LawError(AccuracyError):
    """A law that the core cannot build. It knows where, but not how to name the model."""

    def __init__(self, cause: str, leg: int, row: int, expiry: float) -> None:
        super().__init__(cause)
        self.leg, self.row, self.expiry = leg, row, expiry


class FitWarning(UserWarning):
    """A doubt about a fit or its data. The result's ``notes`` keep the same text."""
