"""The optimisers that the fits share, and the standard errors of what they find."""
