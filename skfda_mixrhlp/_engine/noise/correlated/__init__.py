"""Gaussian noise with smooth random effects and serial correlation."""
