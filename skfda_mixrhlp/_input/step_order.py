"""One order of phases for all curves: a short common supersequence of their steps."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import pairwise
from typing import TypeAlias

Steps: TypeAlias = tuple[int, ...]

MOST_PHASES = 100
# Curves that swap steps need some of them twice. Beyond this they share no recipe.
_MOST_GROWTH = 1.5


def common_order(sequences: Mapping[Steps, str]) -> Steps:
    """Return a short sequence that holds each of the others, perhaps with gaps.

    Each comes with the words for a curve that has it, the commonest first. Steps whose
    order no curve tells go by their numbers.
    """
    needed: set[tuple[int, int]] = set()
    for steps, curve in sequences.items():
        needed.update(numbered(steps))
        if len(needed) > MOST_PHASES:
            raise ValueError(
                f"With the {len(steps)} steps of {curve}, there are more than "
                f"{MOST_PHASES} phases. Check that phase names the column of steps, "
                "and join the steps that alternate or repeat under one name."
            )
    if (order := _without_conflict(list(sequences))) is not None:
        return order
    order = ()
    most = min(MOST_PHASES, _MOST_GROWTH * len(needed))
    merged: list[Steps] = []
    for steps in sorted(sequences, key=len, reverse=True):
        merged.append(steps)
        if places_in(order, steps) is None:
            order = _pruned(_merged(order, steps), merged)
        if len(order) > most:
            raise ValueError(
                f"The steps of {sequences[steps]} come in another order than those of "
                f"{sequences[merged[0]]}: one order for all would need {len(order)} "
                f"phases for {len(needed)} steps. Check its times and steps, leave it "
                "out, or treat each recipe on its own."
            )
    return order


def places_in(order: Steps, steps: Steps) -> list[int] | None:
    """Return the earliest places of some steps in an order; None if it lacks them."""
    places = [-1]
    try:
        for step in steps:
            places.append(order.index(step, places[-1] + 1))
    except ValueError:
        return None
    return places[1:]


def numbered(steps: Steps) -> Iterator[tuple[int, int]]:
    """Pair each step with how often it has come so far, counting from 1."""
    seen: Counter[int] = Counter()
    for step in steps:
        seen[step] += 1
        yield step, seen[step]


def _without_conflict(sequences: Sequence[Steps]) -> Steps | None:
    """Return the order that needs no step more often than one curve does, if any."""
    sorter: TopologicalSorter[tuple[int, int]] = TopologicalSorter()
    for steps in sequences:
        sorter.add((steps[0], 1))
        for before, after in pairwise(numbered(steps)):
            sorter.add(after, before)
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[int] = []
    ready: list[tuple[int, int]] = []
    while sorter.is_active():
        for node in sorter.get_ready():
            heappush(ready, node)
        sorter.done(node := heappop(ready))
        order.append(node[0])
    return tuple(order)


def _merged(one: Steps, other: Steps) -> Steps:
    """Return a shortest common supersequence, in which `one` leads where it can."""
    shared = [[0] * (len(other) + 1) for _ in range(len(one) + 1)]
    for i in reversed(range(len(one))):
        for j in reversed(range(len(other))):
            both = shared[i + 1][j + 1] + (one[i] == other[j])
            shared[i][j] = max(both, shared[i + 1][j], shared[i][j + 1])
    order = []
    i = 0
    j = 0
    while i < len(one) and j < len(other):
        is_same = one[i] == other[j]
        leads = is_same or shared[i + 1][j] >= shared[i][j + 1]
        order.append(one[i] if leads else other[j])
        i, j = i + leads, j + (is_same or not leads)
    return (*order, *one[i:], *other[j:])


def _pruned(order: Steps, sequences: Sequence[Steps]) -> Steps:
    """Drop the phases that a later merge has made needless."""
    for place in reversed(range(len(order))):
        shorter = order[:place] + order[place + 1 :]
        if all(places_in(shorter, steps) is not None for steps in sequences):
            order = shorter
    return order
