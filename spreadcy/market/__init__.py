"""Prices, rates, futures curves and calendars: today's, and their histories."""

from .market_data import MarketData
from .prices import Market

__all__ = ["Market", "MarketData"]
