"""Model files: netCDF that xarray opens and that runs no code when loaded."""

from .model_file import load_model, save_model

__all__ = ["load_model", "save_model"]
