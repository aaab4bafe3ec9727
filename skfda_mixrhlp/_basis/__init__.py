"""The scikit-fda basis spanned by the regimes of an RHLP model."""

from . import penalty  # noqa: F401  (registers itself with scikit-fda)
from .rhlp import RHLPBasis

__all__ = ["RHLPBasis"]
