"""What every other part rests on: arrays, checks, errors and immutable records."""
