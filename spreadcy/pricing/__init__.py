"""A contract, a market, a model, and the methods that price them."""

from .average import Average
from .classical import bachelier, bjerksund_stensland, carmona_durrleman, kirk, margrabe
from .daily import DailyCopulaModel
from .greeks import Greeks
from .implied import implied_dependence, price_bounds
from .implied_vols import implied_normal_vol, implied_vol
from .market import Market
from .market_data import MarketData
from .methods import Adaptive, Method, Midpoint, Simpson, Valuation
from .model import CopulaModel
from .monte_carlo import MonteCarlo
from .option import SpreadOption

__all__ = [
    "METHODS",
    "Adaptive",
    "Average",
    "CopulaModel",
    "DailyCopulaModel",
    "Greeks",
    "Market",
    "MarketData",
    "Method",
    "Midpoint",
    "MonteCarlo",
    "Simpson",
    "SpreadOption",
    "Valuation",
    "bachelier",
    "bjerksund_stensland",
    "carmona_durrleman",
    "implied_dependence",
    "implied_normal_vol",
    "implied_vol",
    "kirk",
    "margrabe",
    "price_bounds",
]

METHODS: dict[str, type[Method]] = {
    method.__name__: method for method in (Adaptive, Midpoint, Simpson, MonteCarlo)
}
