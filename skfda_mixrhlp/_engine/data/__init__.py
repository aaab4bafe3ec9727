"""What was observed.

`Curves` are the user's, in the user's units, and may be too many to hold. A `Block`
is some of them in memory, scaled. `CurveGroups` and `TimeBins` arrange a block's
curves and times for algebra on tables.
"""

from .bins import TimeBins
from .blocks import Block, BlockSource, Design, TimeGrid
from .clustering import Clusterer, canonical
from .curves import (
    VALUES_PER_PIECE,
    ChunkedCurves,
    Curves,
    GridCurves,
    Piece,
    RaggedCurves,
    load_all,
    points_of,
)
from .fill_values import is_fill_number
from .outliers import (
    LEAST_OUTLIER_RATE,
    OUTLIER_SPREAD,
    is_isolated,
    median_residuals,
    outlier_density,
    resolution_of,
    spikes_in_curve,
    spikes_in_series,
    without_suspects,
)
from .patterns import CurveGroups, small_blocks
from .resampling import Resampled, channel_step, resample
from .sampling import (
    golden_sequence,
    is_all_of,
    kish_factor,
    load_samples,
    merge_repeats,
    sample_rows,
    spread_over,
    spread_rows,
)
from .scaling import Scaling
from .spacing import sampling_step, tick_of
