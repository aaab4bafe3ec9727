"""What each public member of a default fit means, as a claim that can be checked.

A claim gets the member's value and the `Case`. It compares the value with the truth
behind the curves, or with other members, and never with a recorded number.
"""

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import softmax
from sklearn.metrics import adjusted_rand_score


def same(found, expected, atol=1e-6):
    return np.allclose(found, expected, rtol=1e-6, atol=atol)


def near(found, expected, by):
    """Compare most values, since those beside a jump may lie on either side of it."""
    return np.quantile(np.abs(np.asarray(found) - expected), 0.8) < by


def table(curves):
    return curves.data_matrix[..., 0]


def by_component(values, case):
    """Return each curve's own part of a ([label,] component, ...) array."""
    return np.asarray(values)[case.places]


def by_regime(values, case):
    """Blend (curve, regime, time) as each curve's component does."""
    shares = by_component(case.model.regime_probabilities_, case)
    return np.nansum(shares * values, axis=1)


def powers(coefficients, case):
    terms = by_component(coefficients, case)
    return terms @ np.vander(case.t, terms.shape[-1], increasing=True).T


def are_the_groups(labels, case):
    return adjusted_rand_score(case.groups, labels) > 0.9


def predicts(found, case):
    return (found == case.y).all() if case.has_labels else are_the_groups(found, case)


def are_probabilities(found, case):
    best = found.argmax(axis=1)
    best = case.model.classes_[best] if case.has_labels else best
    return same(found.sum(axis=1), 1) and (best == case.model.predict(case.X)).all()


def are_densities(found, case):
    return (found > case.model.score_samples(table(case.X) + 8 * (case.t > 5))).all()


def is_criterion(price):
    def claim(found, case):
        deviance = -2 * case.model.score_samples(case.X).sum()
        return same(found, deviance + price(case) * case.model.n_parameters_)

    return claim


def finds_the_changes(found, case, by):
    misses = np.abs(found[:, None] - case.changes[..., None])
    return near(np.nanmin(misses, axis=2), 0, by)


def is_the_gate(found, case):
    lines = np.nan_to_num(powers(found, case), nan=-np.inf)
    shares = by_component(case.model.regime_probabilities_, case)
    return same(softmax(lines, axis=1), np.nan_to_num(shares))


def are_the_sizes(found, case):
    (row,) = found[found["selected"]].to_dict("records")
    sizes = {
        key: row[key] for key in ("n_components", "n_regimes", "degree") if key in row
    }
    again = type(case.model)(**sizes, n_init=1, max_iter=2).fit(case.X)
    return again.n_components_ == case.model.n_components_


def are_outlines(found, case):
    means = [table(case.X)[case.y == label].mean(axis=0) for label in np.unique(case.y)]
    return all(
        each.n_components_ == 1
        and near(table(each.mean_curves_), mean, 0.5)
        and len(each.labels_) == (case.y == label).sum()
        for each, mean, label in zip(found, means, np.unique(case.y), strict=True)
    )


def are_samples(found, case):
    curves, components = found
    return near(table(curves), table(case.model.mean_curves_)[components], 1)


def sums_to_the_decision(found, case):
    scores = found.sum("time").values + np.log(case.model.priors_)
    return same(softmax(scores, axis=1), case.model.predict_proba(case.X), 1e-3)


def sums_to_the_log_odds(table, case):
    totals = table.groupby("curve")["evidence"].sum()
    return same(totals, np.abs(case.model.decision_function(case.X)))


def transforms(found, case):
    kind = type(case.model).__name__
    if kind == "RHLPFeatures":
        return near(found[:, :2], case.changes, 0.3)
    if kind == "LocalShapes":
        distances = squareform(pdist(found)) + np.diag(np.full(len(found), np.inf))
        return (case.groups[distances.argmin(axis=1)] == case.groups).all()
    if kind == "RHLPRegistration":
        return near(table(found), table(case.model.template_), 0.5)
    return near(table(found), case.clean, 0.3)


def aligns(found, case):
    return near(table(case.X.compose(found)), case.usual, 0.5)


def are_the_phases(found, case):
    longest = found.sort_values("duration").groupby("curve").tail(3)
    levels = longest.sort_values(["curve", "regime"])["level"]
    return near(levels.to_numpy().reshape(-1, 3), case.levels, 0.3)


def are_the_durations(found, case):
    """The middle phase is the one whose start and end are both recorded."""
    return near(found.query("regime == 1")["median"], np.diff(case.changes).mean(), 0.3)


def is_the_rest(found, case):
    later = found.grid_points[0] > 8
    return near(table(found)[:, later], case.levels[:, 2:], 0.5)


def alarms_of_the_first(is_alarm):
    return is_alarm[0] and np.mean(is_alarm[1:]) < 0.1


def is_in_the_last_phase(time, case):
    return case.changes[0, 1] - 0.3 < time <= case.t[-1]


def is_true_label(case):
    return case.y[:, None] == case.model.classes_


def holds_the_true_label(found, case):
    """The first curve is of no known label."""
    is_held = np.asarray(found)
    return not is_held[0].any() and (is_held == is_true_label(case))[1:].mean() > 0.9


def brackets(found, estimate):
    """Tell whether the outer quantiles hold most of an estimate, and are not equal."""
    low, high = np.asarray(found)[[0, -1]]
    is_known = ~np.isnan(low + estimate)
    is_held = (low - 1e-9 <= estimate) & (estimate <= high + 1e-9)
    return is_held[is_known].mean() > 0.8 and (low < high)[is_known].any()


def templates_by_label(case):
    templates = np.full((2, 2, len(case.t)), np.nan)
    templates[case.places] = table(case.model.templates_)[case.rows]
    return templates


def is_the_difference(found, case):
    down, up = (case.usual[case.y == label].mean(axis=0) for label in ("down", "up"))
    return near(found.mean("quantile"), up - down, 0.5)


def are_the_cycles(found, case):
    return same(table(found), case.cycles[:-1])


def are_the_spans(found, case):
    statuses = ["whole"] * (len(case.starts) - 1) + ["cut"]
    return same(found["start"], case.starts) and found["status"].tolist() == statuses


def is_the_rise(found, case):
    first = found.iloc[0]
    return first["aspect"] == "level" and same(
        first["now"] - first["reference"], 0.5, 0.1
    )


def has_the_levels(found, case):
    return near(found.filter(like="mean").to_numpy()[1:, :3], case.levels[1:], 0.3)


def bic_price(case):
    return np.log(len(case.y))


MEANINGS = {
    "aic": is_criterion(lambda case: 2),
    "bases_": lambda v, c: [b.n_regimes for b in v] == c.model.n_regimes_.tolist(),
    "basis_": lambda v, c: same(v.domain_range, c.X.domain_range),
    "bic": is_criterion(bic_price),
    "change_points_": lambda v, c: finds_the_changes(by_component(v, c), c, 1),
    "change_points": lambda v, c: brackets(v, c.model.change_points_.values),
    "classes_": lambda v, c: v.tolist() == sorted(set(c.y)),
    "cluster_centers_": lambda v, c: same(table(v), table(c.model.mean_curves_)),
    "coefficients_": lambda v, c: near(by_regime(powers(v, c), c), c.means, 1e-5),
    "converged_": lambda v, c: v,
    "correlation_": lambda v, c: v is None,  # these curves' noise is white
    "curve_change_points": lambda v, c: finds_the_changes(v.values, c, 0.3),
    "decision_function": lambda v, c: ((v > 0) == (c.y == max(c.y))).all(),
    "degree_": lambda v, c: v + 1 == c.model.coefficients_.sizes["power"],
    "difference": is_the_difference,
    "durations_": are_the_durations,
    "estimator_": lambda v, c: v.n_components_ == 1 and v.timing_ == "individual",
    "estimators_": lambda v, c: [len(e.labels_) for e in v] == c.counts.tolist(),
    "evidence": sums_to_the_decision,
    "explain": sums_to_the_log_odds,
    "fit": lambda v, c: v.get_params() == c.model.get_params(),
    "fit_predict": are_the_groups,
    "fit_transform": transforms,
    "forecast": is_the_rest,
    "from_parameters": lambda v, c: same(v.change_points_, 4),
    "gate_": is_the_gate,
    "get_feature_names_out": lambda v, c: len(set(v)) == c.n_features_out,
    "icl": lambda v, c: 0 <= v - c.model.bic(c.X) + 1e-6 < 2 * len(c.y),
    "inverse_transform": lambda v, c: near(table(v), table(c.X), 0.3),
    "labels_": are_the_groups,
    "log_likelihood_": lambda v, c: same(v, c.model.score_samples(c.X).sum(), 1),
    "log_likelihood_path_": lambda v, c: v[-1] == c.model.log_likelihood_,
    "mean_curves": lambda v, c: brackets(v, templates_by_label(c)),
    "mean_curves_": lambda v, c: near(table(v)[c.rows], c.usual, 0.5),
    "mean_functions_": lambda v, c: same(
        [f(c.t).ravel() for f in v], table(c.model.mean_curves_)
    ),
    "n_clusters": lambda v, c: v == c.model.n_components_,
    "n_components_": lambda v, c: v == len(set(c.groups)),
    "n_features_in_": lambda v, c: v == len(c.t),
    "n_iter_": lambda v, c: v == max(len(m.log_likelihood_path_) for m in c.mixtures),
    "n_parameters_": lambda v, c: 3 * c.model.n_components_ < v < c.clean.size / 3,
    "n_regimes_": lambda v, c: same(v, c.model.gate_.isel(power=0).count("regime")),
    "n_resamples": lambda v, c: v == 20,
    "noise_": lambda v, c: v == "independent",
    "noise_models_": lambda v, c: same(v["weight"].sum(), 1),
    "outlier_posterior": lambda v, c: 0 <= v.min() <= v.mean() < 0.02,
    "outlines_": are_outlines,
    "p_values": lambda v, c: holds_the_true_label(v > 0.1, c),
    "predict": predicts,
    "predict_component": lambda v, c: are_the_groups(100 * (c.y == "up") + v, c),
    "predict_log_proba": lambda v, c: are_probabilities(np.exp(v), c),
    "predict_proba": are_probabilities,
    "predict_set": holds_the_true_label,
    "priors_": lambda v, c: same(v, c.counts / len(c.y)),
    "regime_curves_": lambda v, c: near(
        by_regime(by_component(v, c), c), c.means, 1e-5
    ),
    "regime_posterior": lambda v, c: near(
        np.nansum(v * by_component(c.model.regime_curves_, c), axis=1), c.clean, 0.3
    ),
    "regime_probabilities_": lambda v, c: same(np.nansum(by_component(v, c), 1), 1),
    "sample": are_samples,
    "score": lambda v, c: same(v, c.has_labels or c.model.score_samples(c.X).mean()),
    "score_samples": are_densities,
    "segments": are_the_phases,
    "selection_": are_the_sizes,
    "set_output": lambda v, c: v.get_params() == c.model.get_params(),
    "std_curves_": lambda v, c: same(np.median(table(v)), c.noise, c.noise / 2),
    "summary": lambda v, c: (
        len(v)
        == sum(np.sum(getattr(m, "n_regimes_", m.n_components_)) for m in c.mixtures)
    ),
    "template_": lambda v, c: near(table(v), c.usual, 0.3),
    "templates_": lambda v, c: near(table(v)[c.rows], c.usual, 0.5),
    "time_left": lambda v, c: near(v, c.t[-1] - 5, 0.5),
    "timing_": lambda v, c: v == ("individual" if c.is_jittered else "common"),
    "transform": transforms,
    "variances_": lambda v, c: same(np.nanmedian(v) ** 0.5, c.noise, c.noise / 2),
    "variation_": lambda v, c: same(v.loc["noise"], c.noise, c.noise / 2),
    "warping": aligns,
    "warping_": aligns,
    "weights": lambda v, c: brackets(v.sel(label="up"), c.mixtures[1].weights_),
    "weights_": lambda v, c: same(v, np.bincount(c.model.labels_) / len(c.y), 0.02),
}

# A monitor's methods are given `Case.with_fault`.
MONITOR_MEANINGS = {
    "confirm": lambda v, c: v.predict(c.with_fault)[0] == 1,
    "decision_function": lambda v, c: alarms_of_the_first(v < 0),
    "drift": is_the_rise,
    "explain": lambda v, c: is_in_the_last_phase(v["end"].iloc[0], c),
    "first_alarm": lambda v, c: is_in_the_last_phase(float(v[0]), c),
    "fit_predict": lambda v, c: set(v) <= {-1, 1} and np.mean(v == 1) > 0.9,
    "measures": has_the_levels,
    "model_": lambda v, c: are_the_groups(v.labels_, c),
    "n_calibration_cycles_": lambda v, c: v + c.model.n_set_aside_ == len(c.y),
    "n_set_aside_": lambda v, c: 0 <= v < 0.05 * len(c.y),
    "offset_": lambda v, c: same(
        c.model.score_samples(c.X) - v, c.model.decision_function(c.X)
    ),
    "p_values": lambda v, c: alarms_of_the_first(v.values <= 0.01),
    "predict": lambda v, c: alarms_of_the_first(v == -1),
    "reasons": lambda v, c: alarms_of_the_first((v != "").to_numpy()),
    "rebase": lambda v, c: v.drift().empty and np.mean(v.predict(c.X + 0.5) == 1) > 0.9,
    "report": lambda v, c: c.model.reasons(c.with_fault)[0].split("; ")[0] in v,
    "score_samples": lambda v, c: v.argmin() == 0,
    "set_aside_": lambda v, c: len(v) == len(c.y) and v.sum() == c.model.n_set_aside_,
    "update": lambda v, c: (
        alarms_of_the_first(v["alarm"].values) and not v["drifted"].any()
    ),
    "watch": lambda v, c: (v.diff("time") <= 0).all() and v[0, -1] <= 0.01,
}

FINDER_MEANINGS = {
    "fit_transform": are_the_cycles,
    "running": lambda v, c: same(table(v), c.log[c.starts[-1] :]),
    "spans": are_the_spans,
    "template_": lambda v, c: near(table(v), c.usual[1], 0.5),
    "transform": are_the_cycles,
}
