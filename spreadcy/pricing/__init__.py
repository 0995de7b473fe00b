"""A contract, a market, a model, and the methods that price them."""

from .daily import DailyCopulaModel
from .market import Market
from .methods import Adaptive, Method, Midpoint, Simpson, Valuation
from .model import CopulaModel
from .monte_carlo import MonteCarlo
from .option import SpreadOption

__all__ = [
    "METHODS",
    "Adaptive",
    "CopulaModel",
    "DailyCopulaModel",
    "Market",
    "Method",
    "Midpoint",
    "MonteCarlo",
    "Simpson",
    "SpreadOption",
    "Valuation",
]

METHODS: dict[str, type[Method]] = {
    method.__name__: method for method in (Adaptive, Midpoint, Simpson, MonteCarlo)
}
