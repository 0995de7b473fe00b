"""Where a trade is resolved: a user's table and a market become checked `Positions`."""
