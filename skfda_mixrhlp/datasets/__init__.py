"""Synthetic labelled curves, after the three experiments of the paper."""

from ._regimes import make_regime_curves, make_switch_curves
from ._waveform import make_waveform

__all__ = ["make_regime_curves", "make_switch_curves", "make_waveform"]
