"""The reader of option chains."""
