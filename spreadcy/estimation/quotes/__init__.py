"""Models from option quotes."""

from .filter import Filtered

__all__ = ["Filtered"]
