"""Books of trades, today and under scenarios."""

from .book import Book

__all__ = ["Book"]
