"""The output layer: results in the user's units, with the user's labels."""

from .labelling import curve_array, model_array, time_array, to_fdatagrid

__all__ = ["curve_array", "model_array", "time_array", "to_fdatagrid"]
