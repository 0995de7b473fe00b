"""Books of trades, today and under scenarios."""

from .book import Book
from .explanation import Explanation
from .scenarios import Scenarios
from .valuation import BookValue

__all__ = ["Book", "BookValue", "Explanation", "Scenarios"]
