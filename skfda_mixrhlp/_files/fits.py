"""Fitted mixtures, with the story of how each was reached.

Their training curves, iterations, trials and gaps lie end to end, mixture by mixture.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas.api.types import is_hashable
from skfda.representation.basis import Basis

from .._engine.paper import Fit, Parameters, Size, SplitEvidence, Trial
from .._input import Domain
from .._input.regression_basis import design_of
from .._typing import Floats
from .axes import read_scaling, write_scaling
from .errors import require
from .parameters import read_mixtures, write_mixtures
from .reader import Reader
from .settings import encode_setting
from .upgrades import fill_in_mixtures
from .values import decode
from .writer import Writer

_CRITERIA = ("bic", "icl", "aic")


def write_fits(writer: Writer, fits: list[Fit]) -> None:
    """Store mixtures that share their scaling and criterion."""
    write_scaling(writer, fits[0].scaling)
    writer.text("criterion", fits[0].criterion)
    writer.put(
        curve_component=np.concatenate([fit.labels for fit in fits]),
        log_likelihood_path=np.concatenate([fit.path for fit in fits]),
        gap_evidence=[gap.evidence for fit in fits for gap in fit.gaps],
    )
    writer.json("gap_kinds", [gap.kind for fit in fits for gap in fit.gaps])
    write_mixtures(writer, [fit.parameters for fit in fits])
    if fits[0].phases is not None:
        writer.json("phases", encode_setting("phase_starts", list(fits[0].phases)))
    for fit in fits:
        writer.append(
            component_end=np.full(
                fit.parameters.n_components, np.nan if fit.ends is None else fit.ends
            ),
            n_parameters=fit.n_parameters,
            converged=fit.converged,
            n_curves=len(fit.labels),
            n_iterations=len(fit.path),
            n_trials=len(fit.trials),
            n_gaps=len(fit.gaps),
        )
        for trial in fit.trials:
            _write_trial(writer, trial)


def read_fits(reader: Reader, domain: Domain, basis: Basis | None) -> list[Fit]:
    """Undo `write_fits`; without a basis the regressions are polynomials."""
    scaling, criterion = read_scaling(reader, domain), reader.text("criterion")
    require(criterion in _CRITERIA, f"criterion is {criterion!r}")
    design = None if basis is None else (design_of(basis, scaling), basis.n_basis)
    fill_in_mixtures(reader)
    mixtures = read_mixtures(reader, domain.n_channels, design)
    n_mixtures = len(mixtures)
    gaps = _read_gaps(reader, n_mixtures)
    labels = _split(reader, "curve_component", "n_curves", n_mixtures)
    paths = _split(reader, "log_likelihood_path", "n_iterations", n_mixtures)

    fits, n_trials = [], 0
    for row, parameters in enumerate(mixtures):
        require(
            ((labels[row] >= 0) & (labels[row] < parameters.n_components)).all(),
            "curve_component names a component that does not exist",
        )
        trials = range(
            n_trials, n_trials := n_trials + reader.count("n_trials", row, 0)
        )
        fits.append(
            Fit(
                parameters=parameters,
                scaling=scaling,
                labels=labels[row],
                path=paths[row].tolist(),
                converged=bool(reader.count("converged", row, 0, 1)),
                n_parameters=reader.count("n_parameters", row),
                criterion=criterion,
                trials=[_read_trial(reader, trial) for trial in trials],
                gaps=gaps[row],
                ends=_read_ends(reader, row, parameters.n_components),
                phases=_read_phases(reader, parameters),
            )
        )
    return fits


def _read_ends(reader: Reader, row: int, n_components: int) -> Floats | None:
    if reader.version < 3 or np.isnan(reader.whole("component_end")[row]).all():
        return None
    return reader.part("component_end", row, n_components)


def _read_phases(reader: Reader, mixture: Parameters) -> tuple[Any, ...] | None:
    if not reader.has("phases"):
        return None
    names = tuple(decode(reader.json("phases", list)))
    require((mixture.n_regimes == len(names)).all(), "phases must name each regime")
    require(
        all(map(is_hashable, names)) and len(set(names)) == len(names),
        "phases must be distinct names",
    )
    return names


def _split(
    reader: Reader, name: str, counts: str, n_mixtures: int
) -> list[NDArray[Any]]:
    length = len(reader.whole(name))
    ends = reader.between(0, length, counts, None, n_mixtures).cumsum()
    return np.split(reader.part(name, None, int(ends[-1])), ends[:-1])


def _read_gaps(reader: Reader, n_mixtures: int) -> list[tuple[SplitEvidence, ...]]:
    evidence = _split(reader, "gap_evidence", "n_gaps", n_mixtures)
    kinds = reader.json("gap_kinds", list)
    require(
        len(kinds) == sum(map(len, evidence))
        and all(isinstance(kind, str) for kind in kinds),
        "gap_kinds must hold a text for each gap",
    )
    kind = iter(kinds)
    return [
        tuple(SplitEvidence(e, next(kind)) for e in own.tolist()) for own in evidence
    ]


def _write_trial(writer: Writer, trial: Trial) -> None:
    writer.append(
        trial_n_components=trial.size.n_components,
        trial_n_regimes=np.full(trial.size.n_components, trial.size.n_regimes),
        trial_degree=trial.size.degree,
        trial_n_curves=trial.n_curves,
        trial_n_parameters=trial.n_parameters,
        trial_log_likelihood=trial.log_likelihood,
        **{f"trial_{name}": trial.criteria[name] for name in _CRITERIA},
    )


def _read_trial(reader: Reader, row: int) -> Trial:
    n_components = reader.count("trial_n_components", row)
    each = tuple(reader.positive("trial_n_regimes", row, n_components).tolist())
    n_regimes = each[0] if len(set(each)) == 1 else each
    return Trial(
        size=Size(n_components, n_regimes, reader.count("trial_degree", row, 0)),
        n_curves=reader.count("trial_n_curves", row),
        n_parameters=reader.count("trial_n_parameters", row),
        log_likelihood=float(reader.part("trial_log_likelihood", row)),
        criteria={name: float(reader.part(f"trial_{name}", row)) for name in _CRITERIA},
    )
