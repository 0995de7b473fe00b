"""Options on the sum, the maximum or the minimum of up to three legs."""

from .model import BasketModel
from .option import BasketOption

__all__ = ["BasketModel", "BasketOption"]
