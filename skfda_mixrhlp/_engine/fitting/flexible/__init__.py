"""Fit mixtures whose curves may differ in timing, level, wander and bad readings.

A *sketch* has a free template where a component has regimes, so it costs no search
over sizes. Sketches find the groups (`groups`, `gaps`) and what varies within them
(`tuning`). Only then is each template cut into regimes (`shapes`, `series`), and EM
(`steps`) finishes on all the curves. `fit` reads as that story.
"""

from .fit import draft_flexibly
from .gaps import CLEAR
from .groups import MOST_COMPONENTS
from .modes import modes_without_folds
