"""Files in, checked objects out. A reader raises `InputError` and nothing else."""

from .market_file import read_market_data
from .model_file import dumps, loads
from .prices import read_prices
from .quotes import Quotes, read_quotes
from .surfaces import read_surface
from .trades import read_shocks, read_trades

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
