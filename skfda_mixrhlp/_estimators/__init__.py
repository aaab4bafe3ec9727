"""The estimators: arguments, docstrings, and calls into the layers."""
