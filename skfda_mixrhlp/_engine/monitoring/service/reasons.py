"""The reasons for an alarm as plain numbers, which a history can hold and store."""

import numpy as np

from ...._typing import Floats
from ..findings import Findings
from ..measures.durations import UNREACHED
from ..measures.table import Columns

MOST_REASONS = 3
NO_REASONS = np.full((MOST_REASONS, len(Findings._fields)), np.nan)


def as_numbers(findings: Findings, columns: Columns) -> Floats:
    """Return one cycle's reasons as (reason, field). A kind is a column that has it."""
    kinds = [columns.first_of_kind.get(kind, -1) for kind in findings.kind]
    numbers = NO_REASONS.copy()
    numbers[: len(kinds)] = np.column_stack(findings._replace(kind=np.array(kinds)))
    return numbers


def as_findings(numbers: Floats, columns: Columns) -> Findings:
    """Undo `as_numbers`."""
    findings = Findings(*numbers[~np.isnan(numbers[:, 0])].T)
    kinds = findings.kind.astype(np.intp)
    return findings._replace(
        curve=np.zeros(len(kinds), np.intp),
        kind=np.where(kinds < 0, np.array(UNREACHED), columns.kinds[kinds]),
        regime=findings.regime.astype(np.intp),
        channel=findings.channel.astype(np.intp),
    )
