"""The reasons for an alarm as plain numbers, which a history can hold and store."""

import numpy as np

from ...._typing import Floats
from ..causes import MOST_REASONS
from ..excursions import DEEP_DIP, EXCURSION, HIGH_PEAK, NOISY_STRETCH
from ..findings import Findings
from ..measures.durations import UNREACHED
from ..measures.table import Columns

# No column has these kinds. Model files hold their places.
_UNMEASURED = np.array([UNREACHED, EXCURSION, NOISY_STRETCH, HIGH_PEAK, DEEP_DIP])
NO_REASONS = np.full((MOST_REASONS, len(Findings._fields)), np.nan)


def as_numbers(findings: Findings, columns: Columns) -> Floats:
    """Return one cycle's reasons as (reason, field).

    A kind is the first column that has it; negative numbers are the other kinds.
    """
    others = {kind: -1 - i for i, kind in enumerate(_UNMEASURED)}
    kinds = [
        columns.first_of_kind.get(kind, others.get(kind)) for kind in findings.kind
    ]
    numbers = NO_REASONS.copy()
    numbers[: len(kinds)] = np.column_stack(findings._replace(kind=np.array(kinds)))
    return numbers


def as_findings(numbers: Floats, columns: Columns) -> Findings:
    """Undo `as_numbers`."""
    findings = Findings(*numbers[~np.isnan(numbers[:, 0])].T)
    kinds = findings.kind.astype(np.intp)
    return findings._replace(
        curve=np.zeros(len(kinds), np.intp),
        kind=np.append(columns.kinds, _UNMEASURED[::-1])[kinds],
        regime=findings.regime.astype(np.intp),
        channel=findings.channel.astype(np.intp),
    )
