"""Mixtures of regressions with hidden logistic processes, for scikit-fda."""
