"""Files in, checked objects out. A reader raises `InputError` and nothing else."""

from .chains.quotes import Quotes, read_quotes
from .market_file import read_market_data
from .model_file import dumps, loads
from .prices import read_prices
from .shocks import read_shocks
from .trades import read_trades
from .vol_sheets.surfaces import read_surface

__all__ = [
    "Quotes",
    "dumps",
    "loads",
    "read_market_data",
    "read_prices",
    "read_quotes",
    "read_shocks",
    "read_surface",
    "read_trades",
]
