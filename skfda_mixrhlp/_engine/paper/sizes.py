"""The numbers of components and regimes and the degree, and a coordinate search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import isqrt
from typing import NamedTuple

from ..runtime import parallel_map
from .parameters import Parameters

_AUTO_COMPONENTS = 10
AUTO_REGIMES = 10
AUTO_DEGREE = 3
# The approximate criterion has hard cuts, so it spends regimes on smooth changes.
# Larger penalties make it show the structure beneath.
_PENALTY_FACTORS = (1.0, 4.0, 16.0)


class Size(NamedTuple):
    """The size of one model."""

    n_components: int
    n_regimes: int | tuple[int, ...]  # a tuple has one for each component
    degree: int

    @classmethod
    def of(cls, parameters: Parameters) -> "Size":
        """Return the size of a mixture."""
        counts = tuple(parameters.n_regimes.tolist())
        n_regimes = counts[0] if len(set(counts)) == 1 else counts
        return cls(len(counts), n_regimes, parameters.coefficients.shape[3] - 1)


@dataclass(frozen=True)
class Sizes:
    """The sizes that the user allows. None leaves one to the search."""

    n_components: Sequence[int] | None
    n_regimes: Sequence[int | tuple[int, ...]] | None
    degree: Sequence[int] | None

    def feasible(
        self, n_curves: int, n_points: int, most_coefficients: int
    ) -> list[Size]:
        """List the sizes that so much data can carry."""
        most = most_components(n_curves)
        sizes = [
            Size(*size)
            for size in product(
                self.n_components or range(1, most + 1),
                self.n_regimes or range(1, AUTO_REGIMES + 1),
                self.degree or range(AUTO_DEGREE + 1),
            )
            if size[0] <= n_curves
            and most_regimes(size[1]) * (size[2] + 1) <= most_coefficients
        ]
        smallest = {self.pinned(size): size for size in reversed(sizes)}
        # Left to itself, the search keeps several points for each parameter.
        return [
            size
            for size in sizes
            if size == smallest[self.pinned(size)]
            or 3 * size.n_components * most_regimes(size.n_regimes) * (size.degree + 2)
            <= n_points
        ]

    def pinned(self, size: Size) -> tuple[object, ...]:
        """Return the parts of a size that the user named."""
        named = self.n_components, self.n_regimes, self.degree
        return tuple(v for v, given in zip(size, named, strict=True) if given)

    def with_one_component(self) -> "Sizes":
        """Return the same choices for a model without sub-classes."""
        regimes = self.n_regimes and [most_regimes(choice) for choice in self.n_regimes]
        return replace(self, n_components=[1], n_regimes=regimes)


def most_components(n_curves: int) -> int:
    """Return how far a criterion searches, if left to itself."""
    return min(_AUTO_COMPONENTS, max(isqrt(n_curves), n_curves // 4))


def most_regimes(n_regimes: int | tuple[int, ...]) -> int:
    """Return the number of regimes of the largest component."""
    return max(n_regimes) if isinstance(n_regimes, tuple) else n_regimes


def search(
    sizes: Sizes,
    feasible: list[Size],
    approximate: Callable[[float, Size], float],
    score: Callable[[Size, Size | None], float],
    patience: int,
) -> None:
    """Call `score` on every size that the user named, and on promising others.

    `approximate` is a cheap stand-in for `score`, given a factor on its penalty.
    From the best of its minima, each free size is moved for as long as the score
    improves; the number of components may at first fail `patience` times in a row.
    `score` is also told the size from which the move is made.
    """
    groups: dict[tuple[object, ...], list[Size]] = {}
    for size in feasible:
        groups.setdefault(sizes.pinned(size), []).append(size)
    search_group = partial(_coordinate_search, approximate, score, patience)
    parallel_map(search_group, list(groups.values()))


def _coordinate_search(
    approximate: Callable[[float, Size], float],
    score: Callable[[Size, Size | None], float],
    patience: int,
    group: list[Size],
) -> None:
    def approximate_minima(sizes: list[Size]) -> list[Size]:
        keys = [partial(approximate, factor) for factor in _PENALTY_FACTORS]
        return sorted({min(sizes, key=key) for key in keys})

    starts = approximate_minima(group) if len(group) > 1 else group
    scores = dict(
        zip(starts, parallel_map(lambda size: score(size, None), starts), strict=True)
    )
    best = min(scores, key=scores.__getitem__)

    def walk(path: list[Size], max_failures: int) -> dict[Size, float]:
        tried: dict[Size, float] = {}
        lowest = scores[best]
        failures = 0
        for size in path:
            tried[size] = scores[size] if size in scores else score(size, best)
            failures = 0 if tried[size] < lowest else failures + 1
            lowest = min(lowest, tried[size])
            if failures >= max_failures:
                break
        return tried

    def lines(axis: int) -> list[list[Size]]:
        """Return the ways down and up from the best size along one axis."""
        line = [s for s in group if all(s[a] == best[a] or a == axis for a in range(3))]
        here = line.index(best)
        return [line[:here][::-1], line[here + 1 :]]

    def other_degrees() -> list[list[Size]]:
        """Return the minima at the next degrees, since regimes trade against degree."""
        peers = [s for s in group if s.n_components == best.n_components]
        return [
            [size]
            for degree in (best.degree - 1, best.degree + 1)
            if (others := [s for s in peers if s.degree == degree])
            for size in approximate_minima(others)
        ]

    previous = None
    while best != previous:
        previous = best
        for axis in range(3):
            paths = lines(axis) + (other_degrees() if axis == 2 else [])
            limit = patience if axis == 0 else 1
            for along_path in parallel_map(partial(walk, max_failures=limit), paths):
                scores |= along_path
            best = min(scores, key=scores.__getitem__)
        patience = 1
