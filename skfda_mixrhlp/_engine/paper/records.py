"""The settings of a fit, and its results."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Design, Scaling, TimeGrid
from .em import Run, Stopping
from .parameters import Parameters
from .sizes import Size, Sizes
from .statistics import CRITERIA
from .steps import Steps


@dataclass(frozen=True)
class Settings:
    """All that decides a fit, but for the data."""

    sizes: Sizes
    design: Design | None  # None for polynomials of the searched degree
    gate_degree: int
    shared_variance: bool
    steps: type[Steps[Any]]
    hard: bool
    criterion: str
    n_init: int
    stopping: Stopping
    seed: int
    noise: str = "independent"
    timing: str = "common"
    is_anchored: bool = False  # whether warpings are; see `IndividualTiming`
    is_complete: bool = False  # whether each recording ends when its cycle does

    @property
    def is_flexible(self) -> bool:
        """Whether the model goes past the paper's, which needs regimes in order."""
        learns_noise = self.noise == "auto" and self.gate_degree == 1
        return learns_noise or self.timing == "individual" or self.is_complete


@dataclass(frozen=True)
class Trial:
    """One size that was tried. The likelihood is in the user's units."""

    size: Size
    n_curves: int
    n_parameters: int
    log_likelihood: float
    criteria: dict[str, float]

    @classmethod
    def of(cls, run: Run, scaling: Scaling, shared_variance: bool) -> Trial:
        """Score where a run ended."""
        totals = run.totals
        count = run.state.count(shared_variance)
        jacobian = scaling.log_jacobian_of(totals.channel_counts)
        return cls(
            Size.of(run.state),
            len(totals.labels),
            count,
            totals.log_likelihood + jacobian,
            {name: totals.criterion(name, count) - 2 * jacobian for name in CRITERIA},
        )


class SplitEvidence(NamedTuple):
    """The clearest gap among some curves."""

    evidence: float  # in nats
    kind: str  # "shape", "level" or "timing"


@dataclass(frozen=True)
class SampleFit:
    """A mixture that was fitted on a sample, and how to carry it on."""

    steps: Steps[Any]
    run: Run
    stopping: Stopping
    trials: list[Trial]
    gaps: tuple[SplitEvidence, ...] = ()
    fits_paper_model: bool = False  # whether the paper's model describes the curves


@dataclass(frozen=True)
class Observed:
    """Where each component's training curves lay, and how far from its mean curve."""

    spans: (
        Floats  # (component, 2): the first and last time; infinite at the grid's ends
    )
    n_curves: Ints  # (component,)
    times: Floats  # (bin,)
    counts: Floats  # (component, bin, channel): of readings; 0 under the paper's noises
    squares: Floats  # the sums of their squared errors

    def on_channels(self, is_own: Bools) -> Observed:
        """Put its channels among others, of which it says nothing."""
        place = np.eye(len(is_own))[is_own]
        return replace(self, counts=self.counts @ place, squares=self.squares @ place)


@dataclass(frozen=True)
class Fit:
    """A fitted mixture, and how it was reached."""

    parameters: Parameters
    scaling: Scaling
    labels: Ints
    path: list[float]  # log-likelihoods, in the user's units
    converged: bool
    n_parameters: int
    criterion: str
    trials: list[Trial]
    gaps: tuple[SplitEvidence, ...] = ()  # if they chose the components
    ends: Floats | None = None  # (component,): the scaled times until which curves last
    phases: tuple[Any, ...] | None = None  # the regimes' names, if the user gave any
    observed: Observed | None = None

    @classmethod
    def given(cls, parameters: Parameters, scaling: Scaling, times: Floats) -> Fit:
        """Wrap parameters that were not estimated."""
        parameters = parameters.in_time_order(TimeGrid(times))
        count = parameters.count(False)
        return cls(parameters, scaling, np.zeros(0, int), [], True, count, "bic", [])

    @property
    def size(self) -> Size:
        return Size.of(self.parameters)
