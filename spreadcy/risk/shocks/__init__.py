"""From a user's table of scenarios to the moves of each position's prices and parameters."""
