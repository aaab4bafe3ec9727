"""Automatic noise: several noise models, weighed on held-out curves."""
