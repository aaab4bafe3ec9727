"""Where each curve's points lie in its component's time."""

from .chain import MOST_CELLS
from .common import Common
from .individual import Individual, anchored
from .own_clock import by_component, good_values, held, own_mean_curves, own_shapes
from .segments import Segments, Usual
