"""The table of `summary`, and the lines that are shown above it."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.decision import LOCAL_SHAPES, MIXTURES, Discriminant
from .._input import Domain
from .tables import noise_table

_SCREEN_LINES = 45


class Summary(pd.DataFrame):
    """A table that is shown below some lines; what is made from it is a plain one."""

    def __repr__(self) -> str:
        heading = self._heading()
        if self._is_folded(heading):
            return "\n".join([*heading, self._folded_note()])
        if "overview" in self.attrs:  # pandas would leave out columns
            rows = self.to_string(index=False, float_format="{:.4g}".format)
            return "\n".join([*heading, rows])
        return "\n".join([*heading, super().__repr__()])

    def _repr_html_(self) -> str | None:
        heading = self._heading()
        table = super()._repr_html_()
        if table and self._is_folded(heading):
            note = escape(self._folded_note())
            table = f"<details><summary>{note}</summary>{table}</details>"
        return table and f"<pre>{escape(chr(10).join(heading))}</pre>{table}"

    def _heading(self) -> list[str]:
        parts = (self.attrs.get(name) for name in ("overview", "variation"))
        return [line for lines in parts if lines for line in [*lines, ""]]

    def _is_folded(self, heading: list[str]) -> bool:
        """Tell whether a classifier's rows are too many, or mix channels' units."""
        is_long = len(heading) + len(self) >= _SCREEN_LINES
        return "overview" in self.attrs and (is_long or "channel" in self.columns)

    def _folded_note(self) -> str:
        keys = [
            key for key in ("label", "component", "regime", "channel") if key in self
        ]
        return (
            f"This DataFrame has {len(self)} rows, by {', '.join(keys)}.\n"
            "Select some, or print all with .to_string()."
        )


def overview_lines(
    discriminant: Discriminant,
    classes: NDArray[Any],
    domain: Domain,
    has_regimes: bool,
) -> list[str]:
    """Tabulate each label's sizes, and say how well and by what the rule decides."""
    fits = discriminant.fits
    labels = {
        "label": list(map(str, classes)),
        "curves": [len(fit.labels) for fit in fits],
        "components": [fit.parameters.n_components for fit in fits],
    }
    if has_regimes:
        labels["regimes"] = [_listed(fit.parameters.n_regimes) for fit in fits]
    models = noise_table(discriminant.rule, fits, domain)
    members = {
        "member": [
            LOCAL_SHAPES if noise == LOCAL_SHAPES else MIXTURES
            for noise in models["noise"]
        ],
        "weight": [f"{weight:.0%}" for weight in models["weight"]],
    }
    if models["validation_error"].notna().any():
        members["error alone"] = [f"{e:.1%}" for e in models["validation_error"]]
    return [
        *_lines(labels),
        "",
        f"validation error: {_validation_text(discriminant)}",
        *_lines(members),
    ]


def _validation_text(discriminant: Discriminant) -> str:
    if discriminant.validation is None:
        return "not measured in this fit; use cross_val_score"
    n_errors, n_curves = discriminant.validation
    return f"{n_errors / n_curves:.1%} ({n_errors} of {n_curves} held-out curves)"


def _listed(counts: NDArray[Any]) -> str:
    """List the components' numbers of regimes, or of many their range."""
    if len(counts) <= 6:
        return ", ".join(map(str, counts))
    return " to ".join(map(str, np.unique([counts.min(), counts.max()])))


def _lines(columns: dict[str, Any]) -> list[str]:
    return pd.DataFrame(columns).to_string(index=False).splitlines()
