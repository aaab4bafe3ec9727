"""Synthetic curves: the three experiments of the paper, and steps at jittered times."""

from ._jittered import make_jittered_curves
from ._regimes import make_regime_curves, make_switch_curves
from ._waveform import make_waveform

__all__ = [
    "make_jittered_curves",
    "make_regime_curves",
    "make_switch_curves",
    "make_waveform",
]
