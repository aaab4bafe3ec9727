"""What was observed.

`Curves` are the user's, in the user's units, and may be too many to hold. A `Block`
is some of them in memory, scaled. `CurveGroups` and `TimeCells` arrange a block's
curves and times for algebra on tables.
"""

from .blocks import Block, BlockSource, Design, TimeGrid
from .cells import TimeCells
from .clustering import Clusterer, canonical
from .curves import (
    VALUES_PER_PIECE,
    ChunkedCurves,
    Curves,
    GridCurves,
    Piece,
    RaggedCurves,
    points_of,
)
from .fill_values import is_fill_number
from .outliers import (
    LEAST_OUTLIER_RATE,
    OUTLIER_SPREAD,
    is_isolated,
    jumps,
    outlier_density,
    resolution_of,
    spikes_in_curve,
    spikes_in_series,
    without_suspects,
)
from .patterns import CurveGroups, small_blocks
from .sampling import (
    golden_sequence,
    is_all_of,
    load_samples,
    sample_rows,
    spread_over,
    spread_rows,
    worth_of_weight,
)
from .scaling import Scaling
from .spacing import sampling_step, tick_of
