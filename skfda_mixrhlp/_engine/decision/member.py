"""The base learners of the stack: anything that scores each label for a curve."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..._typing import Floats
from ..data import Block
from ..paper import Parameters, log_density, point_evidence


class Variant(NamedTuple):
    """One base learner, in words."""

    noise: str
    settings: str


class Member(Protocol):
    """Base learners that share their computing; only retired members have several."""

    @property
    def variants(self) -> list[Variant]:
        """Its base learners."""

    def log_densities(self, block: Block) -> Floats:
        """Return (variant, curve, label)."""

    def evidence(self, block: Block, variant: int) -> Floats:
        """Return (label, point), which sums to each curve's log density."""


@dataclass(frozen=True)
class Mixtures:
    """Each label's mixture, with the noise that it was fitted with."""

    mixtures: list[Parameters]

    @property
    def variants(self) -> list[Variant]:
        return [Variant(self.mixtures[0].noise.name, describe_means(self.mixtures))]

    def log_densities(self, block: Block) -> Floats:
        by_label = [log_density(mixture, block) for mixture in self.mixtures]
        return np.stack(by_label, axis=1)[None]

    def evidence(self, block: Block, variant: int) -> Floats:
        return np.array([point_evidence(m, block) for m in self.mixtures])


def describe_means(mixtures: list[Parameters]) -> str:
    """Say which mean curves a noise model surrounds."""
    several = any(mixture.n_components > 1 for mixture in mixtures)
    return "all components" if several else "one component"
