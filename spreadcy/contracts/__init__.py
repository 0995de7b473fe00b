"""What is paid, and when its legs are observed."""

from .average import Average
from .basket_option import BasketOption
from .spread_option import SpreadOption

__all__ = ["Average", "BasketOption", "SpreadOption"]
