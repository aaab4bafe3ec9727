"""The noise models of a classifier with automatic noise, and their votes."""

import numpy as np

from .._engine.decision import Stack, StackedRule
from .._engine.paper import Fit
from .errors import require
from .families import FAMILIES
from .reader import Reader
from .writer import Writer


def write_committee(writer: Writer, committee: StackedRule, fits: list[Fit]) -> None:
    """Store a committee whose mixtures are among `fits`."""
    FAMILIES.write(writer, committee.families, [fit.parameters for fit in fits])
    writer.put(
        vote_scale=committee.stack.scales,
        vote_weight=committee.stack.weights,
        score_offset=committee.stack.offsets,
        validation_error=committee.errors,
        density_model=committee.best_density,
        full_length=committee.full_length,
    )
    if committee.times is not None:
        writer.put(shared_times=committee.times)


def read_committee(reader: Reader, fits: list[Fit], n_labels: int) -> StackedRule:
    """Undo `write_committee`."""
    n_families = len(reader.json(FAMILIES.attribute, list))
    families = FAMILIES.read(reader, [[fit.parameters for fit in fits]] * n_families)
    n_models = sum(len(family.variants) for family in families)
    errors = reader.whole("validation_error")
    require(len(errors) == n_models, f"noise_model must have length {n_models}")
    times = None
    if reader.has("shared_times"):
        times = reader.part("shared_times", None, len(reader.whole("shared_times")))
        require(
            len(times) > 0 and (np.diff(times) > 0).all(), "shared_times must ascend"
        )
    return StackedRule(
        families=families,
        scaling=fits[0].scaling,
        stack=Stack(
            scales=reader.positive("vote_scale", None, n_models),
            weights=reader.between(0, np.inf, "vote_weight", None, n_models),
            offsets=reader.part("score_offset", None, n_labels),
        ),
        errors=errors,
        best_density=reader.count("density_model", None, 0, n_models - 1),
        full_length=float(reader.positive("full_length", None)),
        times=times,
    )
