"""The format's name, its version and its limits; see docs/file_format.rst."""

from typing import NamedTuple

from .._input.arguments import LIMITS, MOST_CHANNELS

FORMAT = "scikit-fda-mixrhlp model"
FORMAT_VERSION = 3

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


class Layout(NamedTuple):
    """How one variable appears in a file."""

    dtype: type
    dims: tuple[str, ...]
    long_name: str


# Each `Variable` enters itself here. Its name is a promise to every file written.
VARIABLES: dict[str, Layout] = {}


# The rest of this file serves only monitors.py, which reads and writes by name.
def _floats(dims: str, long_name: str) -> Layout:
    return Layout(float, tuple(dims.split()), long_name)


def _ints(dims: str, long_name: str) -> Layout:
    return Layout(int, tuple(dims.split()), long_name)


VARIABLES |= {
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
