"""What the files of earlier formats leave unsaid."""

from typing import Any

import numpy as np

from .noises import NOISES
from .reader import Reader
from .timings import TIMINGS


def fill_in_mixtures(reader: Reader) -> None:
    """Let the mixtures of any format be read as those of the latest."""
    if reader.version < 2:
        n_mixtures = len(reader.whole("n_components"))
        noise = "correlated" if reader.has("serial_share") else "independent"
        reader.assume(NOISES.attribute, [noise] * n_mixtures)
        reader.assume(TIMINGS.attribute, ["common"] * n_mixtures)
        reader.assume("outlier_rate", np.zeros(n_mixtures))
        reader.assume("n_gaps", np.zeros(n_mixtures, int))
        reader.assume("gap_evidence", np.zeros(0))
        reader.assume("gap_kinds", [])
    if reader.version < 3 and reader.has("variation_gain"):
        # Gain acted about the scaled zero.
        reader.assume("variation_pivot", np.zeros(reader.whole("variation_gain").shape))


def implied_settings(reader: Reader, estimator: Any) -> dict[str, Any]:
    """Return the arguments that came later, as the file's release behaved."""
    implied = {"timing": "common"} if reader.version < 2 else {}
    taken = estimator.get_params(deep=False)
    return {name: value for name, value in implied.items() if name in taken}
