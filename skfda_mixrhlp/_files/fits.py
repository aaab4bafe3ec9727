"""Fitted mixtures, one to a row, with the history of each fit."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from pandas.api.types import is_hashable
from skfda.representation.basis import Basis

from .._engine.data import Scaling
from .._engine.paper import Fit, Observed, Size, SplitEvidence, Trial
from .._input import Domain
from .._typing import Floats
from .checks import NON_NEGATIVE, POSITIVE, SORTED, must
from .errors import require
from .fields import Computed, Field, Group, Lengths, Names, Scope, floats, ints
from .parameters import PARAMETERS
from .reader import Reader
from .records import Converted, OrNone, Record, Rows, Since
from .writer import Writer


def write_fits(writer: Writer, fits: list[Fit]) -> None:
    """Store mixtures that share their scaling, criterion and phases."""
    writer.text("criterion", fits[0].criterion)
    Rows("mixture", _FIT).write(writer, fits, Scope())
    histories = {
        name: [getattr(fit, name) for fit in fits] for name in _HISTORIES.fields
    }
    _HISTORIES.write(writer, histories, Scope())


def read_fits(reader: Reader, domain: Domain, basis: Basis | None) -> list[Fit]:
    """Undo `write_fits`; without a basis the regressions are polynomials."""
    n_mixtures = len(reader.whole("n_components"))
    require(n_mixtures, "there is no mixture")
    criterion = reader.text("criterion")
    require(criterion in ("bic", "icl", "aic"), f"criterion is {criterion!r}")
    lengths = {"mixture": n_mixtures, "channel": domain.n_channels}
    histories = _HISTORIES.read(reader, Scope(lengths))
    values = {"basis": basis, "criterion": criterion, "histories": histories}
    return Rows("mixture", _FIT).read(reader, Scope(lengths, values))


@dataclass(frozen=True)
class _Concatenated(Field):
    """A sequence for each mixture, all laid end to end along one dimension."""

    dim: str
    counts: Field
    joined: Field

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        self.counts.write(writer, [len(items) for items in value], scope)
        self.joined.write(writer, [item for items in value for item in items], scope)
        return {}

    def read(self, reader: Reader, scope: Scope) -> list[Any]:
        ends = [0, *accumulate(self.counts.read(reader, scope).tolist())]
        joined = self.joined.read(reader, Scope({self.dim: ends[-1]}))
        return [joined[start:end] for start, end in pairwise(ends)]


def _history(name: str) -> Field:
    return Computed(
        lambda scope: scope.values["histories"][name][scope.rows["mixture"]]
    )


def _regimes_by_component(size: Size) -> Size:
    return size._replace(n_regimes=tuple(np.full(size.n_components, size.n_regimes)))


def _size(n_components: int, n_regimes: Any, degree: int) -> Size:
    counts = tuple(n_regimes.tolist())
    return Size(n_components, counts[0] if len(set(counts)) == 1 else counts, degree)


def _gap_columns(gaps: list[SplitEvidence]) -> dict[str, list[Any]]:
    return {
        "evidence": [gap.evidence for gap in gaps],
        "kinds": [gap.kind for gap in gaps],
    }


def _gaps(evidence: Floats, kinds: tuple[Any, ...]) -> tuple[SplitEvidence, ...]:
    require(
        len(kinds) == len(evidence) and all(isinstance(kind, str) for kind in kinds),
        "gap_kinds must hold a text for each gap",
    )
    return tuple(map(SplitEvidence, evidence.tolist(), kinds))


def _ends_or_none(ends: Floats) -> Floats | None:
    if np.isnan(ends).all():
        return None
    require(np.isfinite(ends).all(), "component_end has a NaN or infinite value")
    return ends


def _check_fit(fit: Fit) -> None:
    require(
        ((fit.labels >= 0) & (fit.labels < fit.parameters.n_components)).all(),
        "curve_component names a component that does not exist",
    )
    if (names := fit.phases) is not None:
        is_each_named = (fit.parameters.n_regimes == len(names)).all()
        require(is_each_named, "phases must name each regime")
        require(
            all(map(is_hashable, names)) and len(set(names)) == len(names),
            "phases must be distinct names",
        )


_trial = Group("trial_", "trial")
_SIZE = Record(
    _size,
    {"trial_component": lambda scope: scope.values["n_components"]},
    n_components=_trial.count("n_components", "number of components tried"),
    n_regimes=_trial.count("n_regimes(trial_component)", "numbers of regimes tried"),
    degree=_trial.count("degree", "degree tried", least=0),
)
_TRIAL = Record(
    Trial,
    size=Converted(_SIZE, to_file=_regimes_by_component),
    n_curves=_trial.count("n_curves", "number of curves that it was tried on"),
    n_parameters=_trial.count("n_parameters", "its number of free parameters"),
    log_likelihood=_trial.floats("log_likelihood", "its log-likelihood"),
    criteria=Record(
        dict,
        bic=_trial.floats("bic", "its BIC"),
        icl=_trial.floats("icl", "its ICL"),
        aic=_trial.floats("aic", "its AIC"),
    ),
)
_GAPS = Record(
    _gaps,
    evidence=floats("gap_evidence(gap)", "evidence for one more component, in nats"),
    kinds=Names("gap_kinds"),
)
_PATH = floats("log_likelihood_path(iteration)", "log-likelihood after each iteration")
_mixture = Group(dims="mixture")
_HISTORIES = Record(
    dict,
    labels=_Concatenated(
        "curve",
        _mixture.count("n_curves", "number of training curves", least=0),
        ints("curve_component(curve)", "component of each training curve"),
    ),
    path=_Concatenated(
        "iteration",
        _mixture.count("n_iterations", "number of EM iterations", least=0),
        Converted(_PATH, from_file=np.ndarray.tolist),
    ),
    trials=_Concatenated(
        "trial",
        _mixture.count("n_trials", "number of sizes tried", least=0),
        Rows("trial", _TRIAL),
    ),
    gaps=Since(
        2,
        _Concatenated(
            "gap",
            _mixture.count("n_gaps", "number of splits that were weighed", least=0),
            Converted(_GAPS, to_file=_gap_columns),
        ),
        before=Computed(lambda scope: [()] * scope.length("mixture")),
    ),
)
SCALING = Record(
    Scaling,
    time_origin=floats("time_origin", "time at which scaled time is 0"),
    time_scale=floats("time_scale", "time in which scaled time grows by 1", POSITIVE),
    value_origin=floats("value_origin(channel)", "value at which scaled values are 0"),
    value_scale=floats("value_scale(channel)", "unit of scaled values", POSITIVE),
)
_ENDS = Converted(
    _mixture.floats("component_end(component)", "scaled end time", finite=False),
    to_file=lambda ends: [np.nan] if ends is None else ends,
    from_file=_ends_or_none,
)
_observed = Group("observed_", "mixture")
_OBSERVED = Record(
    Observed,
    {"span_end": 2, "bin": _observed.count("n_bins", "number of bins of time")},
    spans=_observed.floats(
        "spans(component, span_end)",
        "first and last scaled time with curves",
        must("ascend", lambda spans: spans[:, 0] <= spans[:, 1]),
        finite=False,
    ),
    n_curves=_observed.count("n_curves(component)", "curves that were measured", 0),
    times=_observed.floats("times(bin)", "scaled times of the bins", SORTED),
    counts=_observed.floats(
        "counts(component, bin, channel)", "readings", NON_NEGATIVE
    ),
    squares=_observed.floats(
        "squares(component, bin, channel)", "sum of their squared errors", NON_NEGATIVE
    ),
)
_FIT = Record(
    Fit,
    {"component": lambda scope: scope.values["parameters"].n_components},
    scaling=SCALING,
    parameters=PARAMETERS,
    criterion=Computed(lambda scope: scope.values["criterion"]),
    converged=_mixture.bools("converged", "1 if EM met its tolerance, else 0"),
    n_parameters=_mixture.count("n_parameters", "number of free parameters"),
    ends=Since(3, _ENDS, before=None),
    observed=Since(
        4,
        OrNone(_OBSERVED, _mixture.bools("has_observed", "1 if it has the next")),
        None,
    ),
    phases=OrNone(Names("phases")),
    check=_check_fit,
    **{name: _history(name) for name in _HISTORIES.fields},
)
