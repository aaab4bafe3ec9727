"""The variables that loading reads. Those of earlier formats stay listed.

These names are a promise to every file already written; see docs/file_format.rst.
"""

from typing import NamedTuple

from .._input.arguments import LIMITS, MOST_CHANNELS

FORMAT = "scikit-fda-mixrhlp model"
FORMAT_VERSION = 3

ASKED_NOISES = ("independent", "correlated", "auto")
HUGE = 1e15  # in scaled units: no fit comes near it, and its squares do not overflow

LONGEST = {
    "component": LIMITS["n_components"][1],
    "trial_component": LIMITS["n_components"][1],
    "regime": LIMITS["n_regimes"][1],
    "gate_power": LIMITS["gate_degree"][1] + 1,
    "function": LIMITS["n_basis"][1],
    "channel": MOST_CHANNELS,
    "other_channel": MOST_CHANNELS,
    "chain_regime": LIMITS["n_regimes"][1],
}


class Variable(NamedTuple):
    """The type, dimensions and meaning of one variable."""

    dtype: type
    dims: tuple[str, ...]
    long_name: str


def _floats(dims: str, long_name: str) -> Variable:
    return Variable(float, tuple(dims.split()), long_name)


def _ints(dims: str, long_name: str) -> Variable:
    return Variable(int, tuple(dims.split()), long_name)


_DOMAIN = {
    "grid": _floats("time", "times at which results are reported, as numbers"),
    "grid_ticks": _ints("time", "the same times, in ticks of time_resolution"),
    "column_times": _floats("column", "time of each column of the training curves"),
    "time_origin": _floats("", "time at which scaled time is 0"),
    "time_scale": _floats("", "time in which scaled time grows by 1"),
    "value_origin": _floats("channel", "value at which scaled values are 0"),
    "value_scale": _floats("channel", "unit of scaled values"),
}
_MIXTURES = {
    "n_components": _ints("mixture", "number of components"),
    "n_regimes": _ints("mixture component", "number of regimes"),
    "n_regime_slots": _ints("mixture", "number of regimes, with unused ones"),
    "n_gate_powers": _ints("mixture", "number of terms of the gate"),
    "n_functions": _ints("mixture", "number of regressors"),
    "component_weights": _floats("mixture component", "proportions"),
    "scaled_gate": _floats(
        "mixture component regime gate_power", "gate, in rising powers of scaled time"
    ),
    "scaled_coefficients": _floats(
        "mixture component regime channel function", "regression coefficients, scaled"
    ),
    "scaled_covariances": _floats(
        "mixture component regime channel other_channel", "noise covariances, scaled"
    ),
}
_INDEPENDENT = {
    "outlier_rate": _floats("independent", "share of the readings that are bad"),
}
_CORRELATION = {
    "n_knots": _ints("mixture", "number of knots of the random effects"),
    "n_splines": _ints("mixture", "number of B-splines of the random effects"),
    "n_factors": _ints("mixture", "number of random effects"),
    "scaled_knots": _floats("mixture knot", "knots of the random effects, scaled"),
    "scaled_loadings": _floats(
        "mixture spline channel factor", "B-spline coefficients of the random effects"
    ),
    "serial_share": _floats("mixture", "share of the noise that is serial"),
    "scaled_serial_range": _floats("mixture", "time for a fall in correlation of 1/e"),
}
_VARIATION = {
    "variation_asked": _ints(
        "variation", "noise asked for: 0 independent, 1 correlated, 2 auto"
    ),
    "variation_n_knots": _ints("variation", "number of knots"),
    "variation_n_modes": _ints("variation", "number of smooth modes"),
    "variation_knots": _floats("variation variation_knot", "scaled times of the knots"),
    "variation_profile_n_knots": _ints("variation component", "number of knots"),
    "variation_profile_knots": _floats(
        "variation component variation_knot", "scaled times of the knots"
    ),
    "variation_pivot": _floats(
        "variation channel", "scaled value that gain leaves as it is"
    ),
    "variation_detail": _floats(
        "variation component variation_knot channel", "added to the regimes' mean"
    ),
    "variation_unevenness": _floats(
        "variation component variation_knot channel", "factor of the regimes' variance"
    ),
    "variation_level": _floats("variation channel", "standard deviation of levels"),
    "variation_gain": _floats("variation channel", "standard deviation of gains"),
    "variation_modes": _floats(
        "variation variation_knot channel mode", "loadings of the smooth modes"
    ),
    "variation_blur": _floats("variation channel", "further white variance"),
    "variation_serial_share": _floats("variation", "share of variance that is wander"),
    "variation_serial_range": _floats(
        "variation", "scaled time for a fall in correlation of 1/e"
    ),
    "variation_freedom": _ints(
        "variation", "degrees of freedom of Student's t; 0 for Gauss"
    ),
    "variation_outlier_rate": _floats(
        "variation", "share of the readings that are bad; 1e-30 for none"
    ),
}
_CLOCKS = {
    "clock_n_cells": _ints("clock", "number of cells of the component's time"),
    "clock_times": _floats("clock clock_cell", "their scaled times: the noise's knots"),
    "clock_origin": _floats("clock", "place, in cells, of the first training time"),
    "clock_start_spread": _floats(
        "clock", "cells by which a curve starts early or late"
    ),
    "clock_pace_spread": _floats(
        "clock", "variance of a move, for each cell of advance"
    ),
    "clock_pull": _floats("clock", "share of its pace lost for each cell of lead"),
}
_PHASED = {
    "phased_n_regimes": _ints("phased component", "number of the clock's regimes"),
    "phased_firsts": _ints("phased component regime", "first cell of each regime"),
    "phased_edges": _floats(
        "phased component cell_edge", "scaled times between the cells"
    ),
    "phased_dues": _floats(
        "phased component variation_knot", "tick at which a cell is due"
    ),
    "phased_horizon": _floats(
        "phased component bound", "ticks past which it stands still"
    ),
    "phased_measured": _floats(
        "phased component regime statistic",
        "median, 5% and 95% points in ticks; share skipped",
    ),
    **{
        f"phased_{name}": _floats("phased component regime", meaning)
        for name, meaning in {
            "usual": "usual duration, in ticks",
            "looseness": "its variance, over that which jitter alone gives",
            "carry": "ticks that it gains for each that it starts late",
            "skips": "chance that it is left out",
        }.items()
    },
    **{
        f"phased_{name}": _floats("phased component", meaning)
        for name, meaning in {
            "origin": "tick of the first training time",
            "start_cell": "cell at which a usual curve begins",
            "end_cell": "its cell at the last training time",
            "start_spread": "cells by which a curve starts early or late",
            "jitter": "variance of a move, for each cell of advance",
            "pull": "share of its pace lost for each tick of lead",
            "slowest": "least pace, in cells for each tick",
            "early": "chance to leave a regime before its last cell",
            "abort": "chance to stop at any tick; 0 unless cycles are complete",
            "caution": "how far the noise is evened out to place changes, from 0 to 1",
            "negligible": "chance below which a cell is not followed",
        }.items()
    },
    "timetable_end": _floats("timetable component", "median scaled time of the end"),
    "timetable_spread": _floats("timetable component", "scale of its Student's t"),
    "timetable_tick": _floats("timetable", "scaled time from one reading to the next"),
}
_HISTORY = {
    "component_end": _floats(
        "mixture component", "scaled time until which its curves last"
    ),
    "n_parameters": _ints("mixture", "number of free parameters"),
    "converged": _ints("mixture", "1 if EM met its tolerance, else 0"),
    "n_curves": _ints("mixture", "number of training curves"),
    "n_iterations": _ints("mixture", "number of EM iterations"),
    "n_trials": _ints("mixture", "number of sizes tried"),
    "n_gaps": _ints("mixture", "number of gaps between curves that were weighed"),
    "gap_evidence": _floats("gap", "evidence for one more component, in nats"),
    "curve_component": _ints("curve", "component of each training curve"),
    "log_likelihood_path": _floats("iteration", "log-likelihood after each iteration"),
    "trial_n_components": _ints("trial", "number of components tried"),
    "trial_n_regimes": _ints("trial trial_component", "numbers of regimes tried"),
    "trial_degree": _ints("trial", "degree tried"),
    "trial_n_curves": _ints("trial", "number of curves that it was tried on"),
    "trial_n_parameters": _ints("trial", "its number of free parameters"),
    "trial_log_likelihood": _floats("trial", "its log-likelihood"),
    "trial_bic": _floats("trial", "its BIC"),
    "trial_icl": _floats("trial", "its ICL"),
    "trial_aic": _floats("trial", "its AIC"),
}
_CLASSIFIER = {
    "priors": _floats("label", "prior probabilities"),
    "outline_mixture": _ints("label", "the mixture that is the one-component outline"),
    "vote_scale": _floats("noise_model", "log-likelihood ratio at which votes flatten"),
    "vote_weight": _floats("noise_model", "weight of the vote"),
    "validation_error": _floats("noise_model", "error rate on held-out curves"),
    "score_offset": _floats("label", "added to the score of a whole curve"),
    "full_length": _floats("", "number of points that makes a whole curve"),
    "shared_times": _floats(
        "shared_time", "scaled times to which a finer grid is thinned"
    ),
    "density_model": _ints("", "the noise model behind score_samples"),
    "plain_mixture": _ints("plain label", "the mixture that votes with its own noise"),
}
_RANDOM_EFFECTS = {
    "effects_mixture": _ints("effects label", "the mixture that gives the mean curves"),
    "effects_n_times": _ints("effects", "number of times of the axes"),
    "effects_n_axes": _ints("effects", "number of principal axes"),
    "effects_n_variants": _ints("effects", "number of noise models"),
    "effects_times": _floats("effects effects_time", "scaled times of the axes"),
    "effects_axes": _floats(
        "effects effects_time channel axis", "principal axes of the residuals"
    ),
    "effects_pooled": _floats("effects axis", "variance along each axis"),
    "effects_covariances": _floats(
        "effects label axis other_axis", "covariance along the axes"
    ),
    "effects_mean_variance": _floats("effects", "mean variance of a residual"),
    "effects_leftover_variance": _floats("effects", "variance across the axes"),
    "effects_shrinkage": _floats("effects variant", "shrinkage towards white noise"),
    "effects_pooling": _floats("effects variant", "pooling across labels"),
}
_CHAINS = {
    "chain_n_cells": _ints("chain", "number of cells of time"),
    "chain_n_regimes": _ints("chain", "number of regimes"),
    "chain_n_memories": _ints("chain", "number of running means"),
    "chain_step": _ints("chain", "number of cells that are averaged into a step"),
    "chain_times": _floats("chain cell", "scaled centres of the cells"),
    "chain_edges": _floats("chain edge", "scaled edges of the cells"),
    "chain_memories": _ints("chain memory", "time constants of the running means"),
    "chain_schedule": _ints("chain label step", "the regime that the gate favours"),
    "chain_transitions": _floats(
        "chain label chain_regime move", "chance of each next regime, then of the gate"
    ),
    "chain_coefficients": _floats(
        "chain label chain_regime channel term", "intercept, then running means"
    ),
    "chain_variances": _floats(
        "chain label chain_regime channel", "variance around the autoregression"
    ),
}
_SHAPES = {
    "shapes_times": _floats("shapes_cell", "scaled times of the cells"),
    "shapes_zone_start": _ints("zone", "first cell of each zone of time"),
    "shapes_largest_value": _floats(
        "channel", "scaled size past which a value is dropped"
    ),
    "shapes_largest_jump": _floats(
        "stretch channel", "scaled jump past which a value is dropped"
    ),
    "shapes_channel": _ints("probe", "the channel that a probe reads"),
    "shapes_width": _ints("probe", "number of cells that are averaged into a tap"),
    "shapes_differenced": _ints("probe", "1 if it reads changes, 0 if values"),
    "shapes_shape": _ints(
        "probe", "0 to 8: degree; then sums and differences of adjacent degrees"
    ),
    "shapes_thresholds": _floats(
        "probe threshold", "responses above which a cell counts"
    ),
    "shapes_weights": _floats(
        "weight_set probe threshold zone label", "added for each cell above a threshold"
    ),
    "shapes_baselines": _floats(
        "weight_set channel zone label", "taken off for each observed cell"
    ),
    "shapes_full_size": _floats(
        "", "least number of cells by which a score is divided"
    ),
}
_MONITOR = {
    "monitor_rate": _floats("", "false alarm rate that was asked at the fit"),
    "monitor_tick": _floats("", "usual scaled time between readings"),
    "monitor_set_aside": _ints("", "number of training cycles taken for faults"),
    "sensor_ranges": _floats("range_point channel", "low, median and high value"),
    "sensor_limits": _floats("sensor_fault channel", "measure that a fault exceeds"),
    "sensor_usual": _floats("sensor_fault channel", "that measure in a usual cycle"),
    "frame_n_spans": _ints("frame", "number of spans of each component"),
    "frame_marks": _floats("frame mark", "scaled times between the spans"),
    "frame_leaders": _ints("frame span", "regime of each span"),
    "frame_grains": _floats("frame live_channel", "usual jitter"),
    "frame_links": _floats(
        "frame live_channel linked_channel", "regression on the other channels"
    ),
    "norm_cycles": _floats("frame phase_measure", "number of cycles that show it"),
    "norm_centres": _floats("frame phase_measure", "its mean"),
    "norm_spreads": _floats("frame phase_measure", "its standard deviation"),
    "norm_readings": _floats("frame phase_measure", "its usual number of readings"),
    "lens_step": _floats("", "scaled length of a cell"),
    "lens_densities": _floats("live_channel", "usual share of cells with a reading"),
    "lens_thresholds": _floats(
        "live_channel lens_width lens_shape lens_threshold", "of a shape's response"
    ),
    "lens_shares": _floats(
        "live_channel lens_width lens_zone lens_shape lens_threshold",
        "usual share of the time above a threshold",
    ),
    "blend_centres": _floats("shape_measure", "mean of a measure of local shapes"),
    "blend_spreads": _floats("shape_measure", "its spread; 0 if it is not used"),
    "blend_squares": _floats("shape_measure", "usual square of its residual"),
    "blend_examples": _floats("example shape_measure", "good cycles, standardised"),
    "group_ruler": _floats("moment shape_finding", "centre and spread of a finding"),
    "view_ruler": _floats("moment view", "centre and spread of a view's score"),
    "finding_ruler": _floats("moment view", "start and scale of its findings' tail"),
    "watch_ruler": _floats("moment sign_family", "the same of a family of signs"),
    "watch_jitters": _floats("place live_channel", "usual jitter in each span"),
    "watch_sizes": _floats("place sign live_channel", "usual size of each sign"),
    "calibration_scores": _floats("calibration rank", "held-out scores, ascending"),
    "calibration_p_values": _floats("calibration rank", "their p-values"),
    "calibration_tail": _floats("calibration", "rise that divides a p-value by e"),
}
VARIABLES = {
    **_DOMAIN,
    **_MIXTURES,
    **_INDEPENDENT,
    **_CORRELATION,
    **_VARIATION,
    **_CLOCKS,
    **_PHASED,
    **_HISTORY,
    **_CLASSIFIER,
    **_RANDOM_EFFECTS,
    **_CHAINS,
    **_SHAPES,
    **_MONITOR,
}
