"""What a monitor has learnt, beside its model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.monitoring import (
    PHASE_MEASURES,
    Adaptation,
    Band,
    Calibration,
    ConvolutionalFeatures,
    Expectation,
    Limits,
    Measurer,
    MonitorState,
    OnlineScorer,
    PhaseModel,
    ReferenceStatistics,
    RidgeReconstruction,
    Scaler,
    Scorer,
    Sensors,
)
from .._engine.paper import (
    Fit,
    varying_channels,
    with_constant_channels,
    without_constant_channels,
)
from .._engine.shapes import N_SHAPES
from .checks import NON_NEGATIVE, POSITIVE, SHARE, SORTED, between, must
from .errors import require
from .fields import Computed, Field, Group, Lengths, Scope, count, floats
from .monitor_history import HISTORY
from .monitor_settings import MEASURE_NAMES, SETTINGS
from .reader import Reader
from .records import Converted, OrNone, Record, Rows, Since
from .writer import Writer


@dataclass(frozen=True)
class _Row(Field):
    """One of several values that share their variables."""

    dim: str
    row: int
    stored: Field

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        return self.stored.write(writer, value, scope.at(self.dim, self.row))

    def read(self, reader: Reader, scope: Scope) -> Any:
        return self.stored.read(reader, scope.at(self.dim, self.row))


def _known(name: str) -> Field:
    return Computed(lambda scope: scope.values[name])


def _scaler(signature: str, meaning: str) -> Field:
    spreads = must("have positive spreads", lambda rows: rows[1] > 0)
    return Converted(
        floats(signature, meaning, spreads),
        to_file=lambda scaler: [scaler.centres, scaler.spreads],
        from_file=lambda rows: Scaler(*rows),
    )


def _reference(name: str, old_name: str, meaning: str) -> Field:
    """Format 3 had a padded row for each component."""
    old = floats(
        f"{old_name}(frame, phase_measure)", f"format 3: {meaning}", finite=False
    )
    return Since(
        4,
        floats(f"reference_{name}(phase_column)", meaning),
        before=Converted(old, from_file=lambda rows: rows[~np.isnan(rows)]),
    )


def _check_expectation(expectation: Expectation) -> None:
    phases, n_columns = expectation.phases, len(expectation.columns.of_phases)
    require(
        all(len(field) == n_columns for field in vars(phases).values()),
        f"the measures of phases must be {n_columns}",
    )
    require(
        (
            np.isfinite(phases.centres) & (phases.spreads > 0) & (phases.readings > 0)
        ).all(),
        "the measures of phases must have centres, spreads and readings",
    )


def _check_phase_model(model: PhaseModel) -> None:
    most = model.component.n_regimes[0] - 1
    require(
        (model.segment_regimes <= most).all(), f"frame_leaders must be {most} or less"
    )
    require(
        model.adaptation is None or len(model.adaptation.offsets) == len(model.knots),
        "frame_offsets must have a row for each knot",
    )


_SENSORS = Record(
    Sensors,
    {"range_point": 3, "sensor_fault": 4},
    scaling=_known("scaling"),
    is_live=_known("is_live"),
    ranges=floats("sensor_ranges(range_point, channel)", "low, median and high value"),
    limits=floats(
        "sensor_limits(sensor_fault, channel)", "what a fault exceeds", POSITIVE
    ),
    usual=floats("sensor_usual(sensor_fault, channel)", "what a usual cycle reaches"),
    settings=_known("settings"),
)
_FEATURES = Record(
    ConvolutionalFeatures,
    {
        "lens_width": None,
        "lens_threshold": None,
        "lens_shape": N_SHAPES,
        "lens_zone": lambda scope: scope.values["settings"].n_zones,
    },
    # With a shorter step or more widths, a cycle's cells would not fit in memory.
    step=floats("lens_step", "scaled length of a cell", between(1e-4)),
    is_complete=Computed(lambda scope: scope.values["mixture"].timing.is_complete),
    densities=floats(
        "lens_densities(live_channel)", "usual share of cells read", SHARE
    ),
    thresholds=floats(
        "lens_thresholds(live_channel, lens_width, lens_shape, lens_threshold)",
        "of a filter's response",
        must("have at most 12 widths", lambda values: values.shape[1] <= 12),
    ),
    usual_shares=floats(
        "lens_shares(live_channel, lens_width, lens_zone, lens_shape, lens_threshold)",
        "usual share of the time above a threshold",
        between(0, 1 + 1e-9),
    ),
    settings=_known("settings"),
)
_frame = Group("frame_", "frame")
_ADAPTATION = Record(
    Adaptation,
    {"adapted_knot": _frame.count("n_knots", "number of knots that have offsets")},
    duration_factors=_frame.floats(
        "duration_factors(span)", "by which alignment has moved", between(1e-6, 1e6)
    ),
    offsets=_frame.floats("offsets(adapted_knot, live_channel)", "likewise"),
)
_PHASE_MODEL = Record(
    PhaseModel,
    {
        "span": _frame.count("n_spans", "number of a component's segments"),
        "mark": lambda scope: scope.length("span") - 1,
        "linked_channel": lambda scope: scope.length("live_channel"),
    },
    check=_check_phase_model,
    component=Computed(
        lambda scope: scope.values["mixture"].component(scope.rows["frame"])
    ),
    boundaries=_frame.floats(
        "marks(mark)", "scaled times between segments", between(-1, 1), SORTED
    ),
    segment_regimes=_frame.ints("leaders(span)", "each segment's regime", NON_NEGATIVE),
    tick=floats("monitor_tick", "usual scaled time between readings", POSITIVE),
    roughness=_frame.floats("grains(live_channel)", "usual roughness", POSITIVE),
    links=_frame.floats(
        "links(live_channel, linked_channel)", "regression on the other channels"
    ),
    settings=_known("settings"),
    logged_spreads=Since(
        4,
        OrNone(
            _frame.floats(
                "logged_spreads(span)", "of logged log durations", NON_NEGATIVE
            ),
            _frame.bools("is_logged", "whether the fit had phase starts"),
        ),
        before=None,
    ),
    adaptation=Since(
        4,
        OrNone(_ADAPTATION, _frame.bools("is_adapted", "whether alignment has moved")),
        before=None,
    ),
)
_MEASURER = Record(
    Measurer,
    check=lambda measurer: require(
        set(measurer.phase_measures) <= set(PHASE_MEASURES),
        "phase_measures has an unknown name",
    ),
    settings=SETTINGS,
    mixture=_known("mixture"),
    sensors=_SENSORS,
    features=_FEATURES,
    phase_models=Rows("frame", _PHASE_MODEL),
    phase_measures=MEASURE_NAMES,
    component_logits=Since(
        4,
        OrNone(floats("component_logits(covariate, frame)", "given the conditions")),
        before=None,
    ),
)
_COLUMNS = Computed(lambda scope: scope.values["measurer"].columns)
_SETTINGS = Computed(lambda scope: scope.values["measurer"].settings)
_FITTED_SENSORS = Computed(lambda scope: scope.values["measurer"].sensors)
_EXPECTATION = Record(
    Expectation,
    dict.fromkeys(["example", "phase_measure", "phase_column"]),
    check=_check_expectation,
    columns=_COLUMNS,
    shapes=Record(
        RidgeReconstruction,
        centres=floats(
            "blend_centres(shape_measure)", "mean of a local shape's measure"
        ),
        spreads=floats(
            "blend_spreads(shape_measure)", "its spread; 0 if unused", NON_NEGATIVE
        ),
        examples=floats(
            "blend_examples(example, shape_measure)",
            "good cycles, standardised",
            must("hold at most 4096 cycles", lambda values: len(values) <= 4096),
        ),
        settings=_SETTINGS,
    ),
    phases=Record(
        ReferenceStatistics,
        counts=_reference(
            "counts", "norm_cycles", "cycles that show a phase's measure"
        ),
        centres=_reference("centres", "norm_centres", "its mean"),
        spreads=_reference("spreads", "norm_spreads", "its standard deviation"),
        readings=_reference(
            "readings", "norm_readings", "its usual number of readings"
        ),
        tails=Since(
            4,
            floats("reference_tails(phase_column)", "its heavy tails", POSITIVE),
            before=Computed(lambda scope: np.ones(len(scope.values["counts"]))),
        ),
    ),
    sensors=Since(
        4,
        Converted(
            Record(
                dict,
                {"sensor_fault": 4},
                fitted=_FITTED_SENSORS,
                limits=floats(
                    "present_limits(sensor_fault, channel)",
                    "sensor_limits by now",
                    POSITIVE,
                ),
            ),
            to_file=lambda sensors: {"fitted": None, "limits": sensors.limits},
            from_file=lambda read: replace(read["fitted"], limits=read["limits"]),
        ),
        before=_FITTED_SENSORS,
    ),
)
_SCORER = Record(
    Scorer,
    {
        "view": lambda scope: scope.values["columns"].n_views,
        "shape_finding": lambda scope: scope.values["columns"].groups.max() + 1,
    },
    columns=_COLUMNS,
    settings=_SETTINGS,
    usual_squares=floats(
        "blend_squares(shape_measure)", "usual squared residual", NON_NEGATIVE
    ),
    group_scaler=_scaler(
        "group_ruler(moment, shape_finding)", "centre and spread of a finding"
    ),
    view_scaler=_scaler("view_ruler(moment, view)", "centre and spread of a view"),
    finding_scaler=_scaler(
        "finding_ruler(moment, view)", "start and scale of its findings' tail"
    ),
)
_calibration = Group("calibration_", "calibration")
_CALIBRATION = Record(
    Calibration,
    {
        "rank": Since(
            4, _calibration.count("n_ranks", "number of scores", 2), before=None
        )
    },
    scores=_calibration.floats("scores(rank)", "held-out scores", SORTED),
    p_values=_calibration.floats(
        "p_values(rank)",
        "their p-values",
        POSITIVE,
        must("descend from 1", lambda values: values[0] == 1 and np.diff(values) <= 0),
    ),
    tail=_calibration.floats("tail", "rise that divides a p-value by e", POSITIVE),
)
_fitted = Group("fitted_", "phase_column")
_ONLINE = Record(
    OnlineScorer,
    {
        "place": lambda scope: (
            scope.values["measurer"].columns.names == "duration"
        ).sum(),
        "sign": lambda scope: 4 * len(scope.values["measurer"].settings.ewma_spans) + 1,
        "sign_family": 5,
        "phase_column": lambda scope: len(scope.values["measurer"].columns.of_phases),
    },
    roughness=floats(
        "watch_jitters(place, live_channel)", "roughness of each segment", NON_NEGATIVE
    ),
    sizes=floats(
        "watch_sizes(place, sign, live_channel)", "usual size of each EWMA", POSITIVE
    ),
    scaler=_scaler("watch_ruler(moment, sign_family)", "centre and spread of a chart"),
    calibration=_Row("calibration", 2, _CALIBRATION),
    reference=Since(
        4,
        Record(
            ReferenceStatistics,
            counts=_fitted.floats("counts", "reference_counts at the fit"),
            centres=_fitted.floats("centres", "reference_centres at the fit"),
            spreads=_fitted.floats("spreads", "reference_spreads at the fit", POSITIVE),
            readings=_fitted.floats(
                "readings", "reference_readings at the fit", POSITIVE
            ),
            tails=_fitted.floats("tails", "reference_tails at the fit", POSITIVE),
        ),
        before=Computed(lambda scope: scope.values["expectation"].phases),
    ),
)
_BAND = Record(
    Band,
    {
        "side": 2,
        "band_column": lambda scope: (
            scope.values["measurer"].columns.names == "error"
        ).sum(),
    },
    centres=floats("band_centres(band_column)", "median error at a knot", finite=False),
    reaches=floats(
        "band_reaches(side, band_column)", "below and above it", finite=False
    ),
)
MONITOR_STATE = Record(
    MonitorState,
    {
        "moment": 2,
        "measure": lambda scope: len(scope.values["measurer"].columns),
        "shape_measure": lambda scope: scope.values["measurer"].columns.shapes.stop,
    },
    measurer=_MEASURER,
    expectation=_EXPECTATION,
    band=Since(
        4, _BAND, before=Computed(lambda scope: Band.modelled(scope.values["measurer"]))
    ),
    limits=Record(
        Limits,
        scorer=_SCORER,
        calibration=_Row("calibration", 0, _CALIBRATION),
        finding_calibration=_Row("calibration", 1, _CALIBRATION),
    ),
    online=_ONLINE,
    n_set_aside=count("monitor_set_aside", "training cycles taken for faults", 0),
    coefficients=Since(
        4,
        OrNone(floats("condition_effects(covariate, measure)", "of each on a measure")),
        None,
    ),
    history=Since(4, HISTORY, before=None),
)
RATE = floats(
    "monitor_rate",
    "false alarm rate that was asked at the fit",
    must("lie between 0 and 1", lambda rate: 0 < rate < 1),
)


def aligning_fit(fit: Fit, state: MonitorState) -> Fit:
    """Return the refit that aligns a monitor's cycles, to be stored as any mixture."""
    mixture, is_live = state.measurer.mixture, state.measurer.sensors.is_live
    return replace(fit, parameters=with_constant_channels(mixture, is_live))


def monitor_scope(fit: Fit, n_covariates: int) -> Scope:
    """Return what `MONITOR_STATE` is read in, given the `aligning_fit`."""
    is_live = varying_channels(fit.parameters)
    mixture = without_constant_channels(fit.parameters)
    return Scope(
        {
            "channel": len(is_live),
            "live_channel": mixture.n_channels,
            "covariate": 1 + n_covariates,
            "frame": mixture.n_components,
        },
        {"scaling": fit.scaling, "is_live": is_live, "mixture": mixture},
    )
