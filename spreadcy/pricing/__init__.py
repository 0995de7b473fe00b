"""Models of two legs, the methods that price them, and their Greeks."""

from .classical import bachelier, bjerksund_stensland, carmona_durrleman, kirk, margrabe
from .daily import DailyCopulaModel
from .greeks import Greeks
from .implied import implied_dependence, price_bounds
from .implied_vols import implied_normal_vol, implied_vol
from .methods import Adaptive, Method, Midpoint, Simpson, Valuation
from .model import CopulaModel
from .monte_carlo import MonteCarlo

__all__ = [
    "METHODS",
    "Adaptive",
    "CopulaModel",
    "DailyCopulaModel",
    "Greeks",
    "Method",
    "Midpoint",
    "MonteCarlo",
    "Simpson",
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
