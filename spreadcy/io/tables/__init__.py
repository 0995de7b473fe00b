"""What every reader shares: a table's header, and its cells as numbers, dates or expiries."""
