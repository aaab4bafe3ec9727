"""What varies among a model's curves, in numbers and in words."""

import numpy as np
import pandas as pd

from .._engine.paper import Fit, mean_variances
from .._input import Domain
from .._typing import Floats
from .regimes import grid_of

_TERMS = ("level", "gain", "wander", "outliers")
_IN_UNITS = ("level", "wander", "detail", "noise")
_SENTENCES = {
    "timing": "a curve is early or late by about {}",
    "level": "a curve lies high or low by about {}",
    "gain": "a curve's swings are larger or smaller by about {}",
    "wander": "a curve drifts from its mean by about {}",
    "detail": "the mean curve strays from its regimes by about {}",
    "noise": "a reading is off by about {}",
    "outliers": "about {} of the readings are bad",
}
_MOST_CHANNELS = 12  # that are listed
_NEGLIGIBLE_DETAIL = 0.02  # of the values' standard deviation


def noise_name(fits: list[Fit], domain: Domain) -> str:
    """Name the noise that was asked for, or the terms that the curves called for."""
    name = fits[0].parameters.noise.name
    if name == "correlated":
        return name
    present = {term for fit in fits for term in _term_sizes(fit, domain)}
    terms = [term for term in _TERMS if term in present]
    return " + ".join(terms) or "independent"


def variation_table(fits: list[Fit], domain: Domain) -> pd.DataFrame:
    """Return a row for each thing that varies, and a column for each channel."""
    by_fit = [_term_sizes(fit, domain) for fit in fits]
    rows = {
        term: np.mean(
            [sizes.get(term, np.zeros(domain.n_channels)) for sizes in by_fit], 0
        )
        for term in _SENTENCES
        if any(term in sizes for sizes in by_fit)
    }
    names = domain.names.coordinates or [None] * domain.n_channels
    columns = [name or c for c, name in enumerate(names)]
    table = pd.DataFrame(rows, columns if domain.has_channels else ["size"]).T
    return table.rename_axis("term")


def variation_lines(table: pd.DataFrame, domain: Domain) -> list[str]:
    """Put a `variation_table` into words; each channel has a line in its own units."""
    is_by_channel = table.index.isin(["gain", *_IN_UNITS]) & domain.has_channels
    lines = [
        f"{term + ':':<10}"
        + _SENTENCES[term].format(_size_text(term, sizes.iloc[0], domain))
        for term, sizes in table[~is_by_channel].iterrows()
    ]
    if not domain.has_channels:
        return lines
    texts = {"channel": list(map(str, table.columns))} | {
        term: [_size_text(term, size, domain) for size in sizes]
        for term, sizes in table[is_by_channel].iterrows()
    }
    by_channel = pd.DataFrame(texts).to_string(index=False, max_rows=_MOST_CHANNELS)
    heading = "by how much curves vary, in each channel's own units:"
    return [*lines, heading, *by_channel.splitlines()]


def _size_text(term: str, size: float, domain: Domain) -> str:
    if term == "timing" and domain.time_type.kind != "number":
        return str(pd.to_timedelta(float(f"{size:.2g}"), unit="s"))
    if term in ("gain", "outliers"):
        return f"{float(f'{100 * size:.2g}'):g}%"
    units = domain.names.time_units if term == "timing" else domain.names.value_units
    return f"{float(f'{size:.2g}'):g}" + (f" {units}" if units else "")


def _term_sizes(fit: Fit, domain: Domain) -> dict[str, Floats]:
    """Return standard deviations in the user's units, and shares, (channel,)."""
    parameters = fit.parameters
    scaling = fit.scaling
    grid = grid_of(fit, domain)
    sizes = {"noise": np.sqrt(mean_variances(parameters, grid))}
    sizes |= parameters.noise.describe(parameters, grid)
    if sizes.get("detail", np.zeros(1)).max() < _NEGLIGIBLE_DETAIL:
        sizes.pop("detail", None)
    for name, size in parameters.timing.describe(grid).items():
        sizes[name] = np.array(size * scaling.time_scale)
    ones = np.ones(domain.n_channels)
    return {
        name: size * (scaling.value_scale if name in _IN_UNITS else ones)
        for name, size in sizes.items()
    }
