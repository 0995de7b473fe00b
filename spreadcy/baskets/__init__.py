"""Options on the sum, the maximum or the minimum of up to three legs."""

from .model import BasketModel

__all__ = ["BasketModel"]
