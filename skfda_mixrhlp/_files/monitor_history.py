"""What a monitor remembers in service, so that a loaded one can go on."""

import numpy as np

from .._engine.monitoring import (
    NO_REASONS,
    DriftChart,
    DriftMeasures,
    Exemplar,
    History,
    Point,
    Row,
    Verdict,
)
from .checks import NON_NEGATIVE, POSITIVE, between
from .errors import require
from .fields import Computed, Field, Group, Names, Scope, count, floats
from .records import Converted, OrNone, Record, Stacked


def _single(stored: Field) -> Field:
    return Converted(stored, from_file=lambda values: values.astype(np.float32))


def _rows(prefix: str, what: str) -> Field:
    group = Group(f"{prefix}_", prefix)
    return Stacked(
        Row,
        prefix,
        count(f"n_{prefix}s", f"number of cycles {what}", 0),
        fingerprint=group.ints("fingerprints", "hash of a cycle's readings"),
        component=group.ints("components", "its component", NON_NEGATIVE),
        values=_single(group.floats("values(measure)", "its measures", finite=False)),
        readings=group.floats("readings(phase_column)", "their numbers of readings"),
        is_alarm=group.bools("is_alarm", "whether it raised an alarm"),
    )


def _check_history(history: History) -> None:
    rows: list[Row | Point] = [
        *history.recent,
        *history.examples,
        *history.alarm_baselines,
        *history.drift.points,
    ]
    require(len(history.recent) > 0, "a monitor must remember some cycles")
    require(
        all(row.component < len(history.drift.centres) for row in rows),
        "a remembered cycle has an unknown component",
    )


def _n_columns(scope: Scope) -> int:
    return len(scope.values["measurer"].columns)


_verdict = Group("verdict_", "verdict")
_exemplar = Group("exemplar_", "exemplar")
_point = Group("point_", "point")
_drift = Group("drift_", "frame")
_DRIFT = Record(
    DriftChart,
    {"drift_measure": lambda scope: len(scope.values["measures"].columns)},
    measures=Computed(lambda scope: DriftMeasures(scope.values["measurer"])),
    centres=_drift.floats("centres(drift_measure)", "reference of a charted measure"),
    spreads=_drift.floats("spreads(drift_measure)", "its standard deviation", POSITIVE),
    counts=_drift.floats("counts(drift_measure)", "cycles behind that", NON_NEGATIVE),
    centre_counts=_drift.floats(
        "centre_counts(drift_measure)", "cycles behind the reference", NON_NEGATIVE
    ),
    inflations=_drift.floats(
        "inflations(drift_measure)", "of a mean's variance, by correlation", POSITIVE
    ),
    stray_shares=_drift.floats(
        "stray_shares(drift_measure)", "of cycles far from the reference", between(0, 1)
    ),
    scatter_p_values=_drift.floats(
        "scatter_p_values(drift_measure)", "of a wider scatter, or 1", between(0, 1)
    ),
    p_values=_drift.floats(
        "p_values(drift_measure)", "of its drift; 1 if it has none", between(0, 1)
    ),
    origins=floats("drift_origins(drift_measure)", "what is added to show a measure"),
    points=Stacked(
        Point,
        "point",
        count("n_points", "number of cycles on the drift chart", 0),
        number=_point.ints("numbers", "place among the updates", NON_NEGATIVE),
        name=Names("point_names"),
        component=_point.ints("components", "its component", NON_NEGATIVE),
        values=_point.floats("values(drift_measure)", "its measures", finite=False),
        has_strayed=_point.bools("has_strayed(drift_measure)", "from recent cycles"),
        is_example=_point.bools("is_example", "whether it was learnt from"),
    ),
)
_HISTORY = Record(
    History,
    {
        "measure": _n_columns,
        "phase_column": lambda scope: len(scope.values["measurer"].columns.of_phases),
        "shape_finding": lambda scope: len(
            scope.values["measurer"].columns.group_starts
        ),
        "view": lambda scope: scope.values["measurer"].columns.n_views,
        "phase_view": lambda scope: scope.length("view") - 1,
        "sensor_column": lambda scope: scope.values["measurer"].sensors.limits.size,
        "reason": NO_REASONS.shape[0],
        "reason_field": NO_REASONS.shape[1],
        "sign_family": 5,
        "watched": count("n_watched", "number of cycles that calibrate watch"),
        "faulty": count("n_faulty", "number of cycles confirmed as faulty", 0),
    },
    check=_check_history,
    settings=Computed(lambda scope: scope.values["measurer"].settings),
    contamination=floats(
        "service_contamination", "most that may be faults", between(0, 0.5)
    ),
    n_updates=count("n_updates", "cycles that update has taken", 0),
    n_since_refit=count("n_since_refit", "those since the last refit; -1 if none", -1),
    common_score=floats("common_score", "up to which an alarm is learnt from"),
    recent=_rows("recent_cycle", "whose median is expected next"),
    examples=_rows("example_cycle", "that show how far the next may stray"),
    verdicts=Stacked(
        Verdict,
        "verdict",
        count("n_verdicts", "number of remembered verdicts", 0),
        fingerprint=_verdict.ints("fingerprints", "hash of a cycle's readings"),
        p_value=_verdict.floats("p_values", "its p-value then", finite=False),
        squares=_verdict.floats(
            "squares(shape_finding)", "its squared residuals", NON_NEGATIVE
        ),
        views=_verdict.floats("views(view)", "its pooled deviations"),
        oddest=_verdict.floats("oddest(phase_view)", "the greatest in each view"),
        sensors=_verdict.floats("sensors(sensor_column)", "its sensors' statistics"),
        reasons=_verdict.floats(
            "reasons(reason, reason_field)", "the findings of its alarm", finite=False
        ),
        calibrates=_verdict.bools("calibrates", "whether it may set the limits"),
    ),
    alarm_baselines=_rows("alarm_baseline", "whose usual band is remembered"),
    charts=floats("watched_charts(watched, sign_family)", "largest values in watch"),
    exemplars=Stacked(
        Exemplar,
        "exemplar",
        count("n_exemplars", "number of cycles known as good or faulty", 0),
        fingerprint=_exemplar.ints("fingerprints", "hash of a cycle's readings"),
        departures=_single(
            _exemplar.floats("departures(measure)", "from the usual", finite=False)
        ),
        is_good=_exemplar.bools("is_good", "the verdict on it"),
        tolerance=_exemplar.floats(
            "tolerances", "how unlike its like may be", POSITIVE
        ),
    ),
    faulty=Group().ints("faulty_fingerprints(faulty)", "cycles never to be learnt"),
    drift=_DRIFT,
)
HISTORY = OrNone(_HISTORY, Group().bools("has_history", "whether it can be updated"))
