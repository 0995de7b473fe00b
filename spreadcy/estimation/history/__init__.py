"""Marginals and copulas from histories of returns."""
