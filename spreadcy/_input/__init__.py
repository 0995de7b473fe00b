"""What the dates, names, units and words of a user's table mean, from a file or from Python."""
