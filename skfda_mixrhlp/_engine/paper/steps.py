"""What fitting asks of a model: a start, and the two steps of EM."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from ..._typing import Ints
from ..data import Block, TimeGrid
from .parameters import Parameters
from .statistics import Totals

Sums = TypeVar("Sums", bound=Totals)


class StartContext(NamedTuple):
    """What a model may use to initialise EM."""

    sample: Block
    partition: Ints  # each curve's cluster
    candidates: Callable[[], list[Ints]]  # more partitions, which cost time to make
    from_partition: Callable[[Ints], tuple[Parameters, Ints]]  # and the components
    short_em: Callable[[Parameters], tuple[float, Parameters, Totals]]  # BIC first


@dataclass(frozen=True)
class Steps(ABC, Generic[Sums]):
    """The steps of one model."""

    floor: float  # of variances
    shared_variance: bool = False
    hard: bool = False  # whether curves are classified before the M-step, as in CEM

    max_variance_floor: ClassVar[float] = (
        1e-4  # the highest floor that rounding may set
    )
    most_coefficients: ClassVar[float] = float("inf")  # of one component
    stretches: ClassVar[bool] = True  # whether an M-step may be over-relaxed
    absorbs_levels: ClassVar[bool] = False  # then starts remove each curve's level
    patience: ClassVar[int] = 1  # failures in a row that end a search for components
    searches_softly: ClassVar[bool] = True  # whether a search starts from soft changes

    def start(self, context: StartContext) -> Parameters:
        """Return parameters for the first E-step."""
        return context.from_partition(context.partition)[0]

    @abstractmethod
    def expect(self, state: Parameters, block: Block) -> Sums:
        """Sum the sufficient statistics over a block."""

    @abstractmethod
    def maximise(self, state: Parameters, sums: Sums, grid: TimeGrid) -> Parameters:
        """Return parameters that fit the statistics better."""
