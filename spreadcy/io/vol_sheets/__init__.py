"""The reader of sheets of implied volatilities."""
