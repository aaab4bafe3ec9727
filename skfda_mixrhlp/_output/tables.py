"""A fitted model as pandas tables."""

import numpy as np
import pandas as pd

from .._engine.cycles import CLEAR_GAP, skipped_shares
from .._engine.decision import BayesRule, StackedRule
from .._engine.paper import CRITERIA, Fit, Size, mean_variances
from .._input import Domain
from .._typing import Floats
from . import regimes
from .variation import noise_name


def selection_table(fit: Fit) -> pd.DataFrame:
    """Return a row for each size that was tried."""
    numbers = ["n_curves", "n_parameters", "log_likelihood"]
    table = pd.DataFrame(
        [
            trial.size._asdict()
            | {name: getattr(trial, name) for name in numbers}
            | trial.criteria
            for trial in fit.trials
        ],
        columns=[*Size._fields, *numbers, *CRITERIA],
    )
    table["criterion"] = table[fit.criterion]
    table["selected"] = [trial.size == fit.size for trial in fit.trials]
    if fit.gaps:
        table = _with_gaps(table, fit)
    table.attrs["criterion"] = fit.criterion
    return table


def _with_gaps(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    gaps = pd.DataFrame([(np.nan, None), *fit.gaps], columns=["gap", "gap_in"])
    gaps["n_components"] = np.arange(len(gaps)) + 1
    # The rows that were not fitted have no sizes, which would turn the rest to floats.
    counts = table.select_dtypes("integer").columns.drop("n_components")
    table = table.astype(dict.fromkeys(counts, "Int64"))
    merged = table.merge(gaps, "outer", "n_components")
    merged["selected"] = merged["selected"].eq(True)
    merged.attrs["clear_gap"] = CLEAR_GAP
    return merged


def summary_table(fit: Fit, domain: Domain) -> pd.DataFrame:
    """Return a row for each component and regime, and channel if there are several."""
    parameters = fit.parameters
    is_within = regimes.is_described(fit, domain)
    shares = regimes.regime_probabilities(fit, domain) * is_within[:, None]
    shares += np.finfo(float).tiny
    shares /= shares.sum(axis=2, keepdims=True)
    levels = np.einsum("krt,krtc->krc", shares, regimes.regime_curves(fit, domain))
    variances = np.linalg.diagonal(regimes.variances(fit, domain))
    # Of a regime's variance, `variation_` calls only the white part noise.
    grid = regimes.grid_of(fit, domain)
    whole = np.sqrt(mean_variances(parameters, grid))
    white = parameters.noise.describe(parameters, grid).get("noise", whole)
    noise = np.sqrt(variances) * white / whole
    names = domain.names.coordinates or [None] * domain.n_channels
    rows = []
    for k, weight in enumerate(parameters.weights):
        edges, segment_regimes = regimes.regime_segments(fit, domain, k)
        edges[-1] = max(domain.grid[is_within[k]][-1], edges[-2])
        for r, skipped in enumerate(skipped_shares(parameters.component(k))):
            spans = np.flatnonzero(segment_regimes == r)
            if skipped == 1:  # a named phase that none of these curves has
                spans = spans[:0]
                levels[k, r] = np.nan
                noise[k, r] = np.nan
            start = edges[spans[0]] if len(spans) else np.nan
            end = edges[spans[-1] + 1] if len(spans) else np.nan
            rows += [
                (k, r, name or c, weight, start, end, levels[k, r, c], noise[k, r, c])
                for c, name in enumerate(names)
            ]
    columns = ["component", "regime", "channel", "weight", "start", "end"]
    table = pd.DataFrame(rows, columns=[*columns, "level", "noise"])
    for column in "start", "end":
        table[column] = domain.to_user_index(table[column].to_numpy())
    return table if domain.has_channels else table.drop(columns="channel")


def noise_table(
    rule: BayesRule | StackedRule, fits: list[Fit], domain: Domain
) -> pd.DataFrame:
    """Return a row for each noise model, with its share of the decision."""
    errors: Floats
    weights: Floats
    if isinstance(rule, BayesRule):
        variants = rule.mixtures.variants
        errors = np.full(1, np.nan)
        weights = np.ones(1)
    else:
        variants = [member.variants[variant] for member, variant in rule.models]
        errors, weights = rule.errors, rule.stack.weights
    table = pd.DataFrame(variants)
    table.loc[table["noise"] == "auto", ["noise", "settings"]] = (
        noise_name(fits, domain),
        f"the labels' own mixtures, with {fits[0].parameters.timing.name} timing",
    )
    return table.assign(validation_error=errors, weight=weights / (weights.sum() or 1))
