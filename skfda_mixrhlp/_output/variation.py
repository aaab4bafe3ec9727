"""What varies among a model's curves, in numbers and in words."""

from html import escape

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
_NEGLIGIBLE_DETAIL = 0.02  # of the values' standard deviation


class Summary(pd.DataFrame):
    """A table that is shown below some lines; what is made from it is a plain one."""

    def __repr__(self) -> str:
        return "\n".join([*self.attrs.get("variation", []), "", super().__repr__()])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        lines = self.attrs.get("variation", [])
        return table and f"<p>{'<br>'.join(map(escape, lines))}</p>{table}"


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
    """Put a `variation_table` into words."""
    lines = []
    for term, sizes in table.iterrows():
        if term == "timing" and domain.time_type.kind != "number":
            size = str(pd.to_timedelta(float(f"{sizes.iloc[0]:.2g}"), unit="s"))
        else:
            scale, unit = 100, "%"
            if term not in ("gain", "outliers"):
                names = domain.names
                units = names.time_units if term == "timing" else names.value_units
                scale, unit = 1, f" {units}" if units else ""
            ends = [
                f"{float(f'{scale * end:.2g}'):g}" for end in sizes.agg(["min", "max"])
            ]
            size = " to ".join(dict.fromkeys(ends)) + unit
        lines.append(f"{term + ':':<10}{_SENTENCES[term].format(size)}")
    return lines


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
