"""Books of trades, today and under scenarios."""

from .book import Book
from .explanation import Explanation
from .scenarios import Scenarios
from .value.book_value import BookValue

__all__ = ["Book", "BookValue", "Explanation", "Scenarios"]
