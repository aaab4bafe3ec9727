"""Gaussian random effects and serial correlation around the paper's regimes."""
