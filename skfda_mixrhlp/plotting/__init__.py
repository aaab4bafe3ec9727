"""Plots of fitted models.

Every function returns a matplotlib figure, and none calls ``show`` or changes
``rcParams``. Backgrounds, fonts and the components' colours follow the current style.
To place a plot within a figure of your own, pass ``ax``, ``axes`` or ``fig``.
"""

from . import _report  # noqa: F401  It registers how a monitor's report is written.
from ._alignment import plot_alignment
from ._components import plot_components
from ._control_chart import plot_control_chart
from ._convergence import plot_convergence
from ._cycles import plot_cycles
from ._drift import plot_drift
from ._evidence import plot_evidence
from ._findings import plot_findings
from ._regimes import plot_regimes
from ._segmentation import plot_segmentation
from ._selection import plot_selection

__all__ = [
    "plot_alignment",
    "plot_components",
    "plot_control_chart",
    "plot_convergence",
    "plot_cycles",
    "plot_drift",
    "plot_evidence",
    "plot_findings",
    "plot_regimes",
    "plot_segmentation",
    "plot_selection",
]
