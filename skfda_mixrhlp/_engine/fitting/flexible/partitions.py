"""Share curves among a given number of components, whether or not gaps part them."""

import numpy as np

from ...._typing import Ints
from ...data import Clusterer
from .groups import GroupFinder


def partition(finder: GroupFinder, n_groups: int, seed: int, n_init: int) -> list[Ints]:
    block = finder.block
    table = np.nan_to_num(block.values).reshape(block.n_curves, -1)
    labels = Clusterer(table).labels(n_groups)
    return [np.flatnonzero(labels == k) for k in range(n_groups)]
