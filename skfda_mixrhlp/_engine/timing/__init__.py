"""Where each curve's points lie in its component's time."""

from .chain import MOST_CELLS
from .common import Common
from .individual import Individual
