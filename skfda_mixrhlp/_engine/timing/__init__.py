"""Where each curve's points lie in its component's time."""

from .common import Common
from .individual import Individual
