"""Read the cycles from a controller's steps."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._typing import Bools, Ints
from .recording import Recording
from .sample import Sample
from .spans import CUT, ODD, WHOLE, Spans

BLANK = ""
_IDLE_NAMES = {"idle", "idling", "off", "standby", "stopped", "ready", "false"}
_USUAL = 0.1  # the share of the cycles from which a way to start one is no fault
_MOST_RUNS = 50  # of each step, that are looked at


class StepRuns(NamedTuple):
    """The stretches of a log in which the step stays the same."""

    names: NDArray[Any]  # (run,), as text
    starts: Ints  # (run,)
    stops: Ints  # (run,)

    def held(self) -> "StepRuns":
        """Drop the blanks, and join the runs of one step that only they part."""
        names, starts, stops = (field[self.names != BLANK] for field in self)
        firsts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))[: len(names)]
        return StepRuns(names[firsts], starts[firsts], stops[np.roll(firsts, -1) - 1])


@dataclass(frozen=True)
class StepRule:
    """Which steps idle, start a cycle and end one."""

    idle: tuple[str, ...] = ()
    firsts: tuple[
        str, ...
    ] = ()  # the commonest first; none if the column counts cycles
    lasts: tuple[str, ...] = ()
    required: tuple[str, ...] = ()  # which every whole cycle goes through
    returning: tuple[str, ...] = ()  # after which the first step is not a new cycle
    is_sparse: bool = False  # whether a step is logged only when it changes

    def spans(self, runs: StepRuns) -> Spans:
        n_rows = int(runs.stops[-1])
        runs = runs if BLANK in self.idle else runs.held()
        if self.is_sparse:
            runs = runs._replace(stops=np.append(runs.starts, n_rows)[1:])
        heads, tails = self._cut(runs)
        is_whole = np.ones(len(heads), bool)
        has_start, has_end = runs.starts[heads] > 0, runs.stops[tails] < n_rows
        if len(self.firsts):
            starts_well = np.isin(runs.names[heads], self.firsts)
            is_whole = starts_well & np.isin(runs.names[tails], self.lasts)
            has_start |= starts_well & (len(self.required) > 1)
            has_end &= is_whole | (tails < len(runs.names) - 1)
        for name in self.required:
            counts = np.append(0, np.cumsum(runs.names == name))
            is_whole &= counts[tails + 1] > counts[heads]
        statuses = np.where(has_start & has_end, np.where(is_whole, WHOLE, ODD), CUT)
        bounds = np.column_stack([runs.starts[heads], runs.stops[tails]])
        return Spans(bounds, statuses, not has_end.all())

    def _cut(self, runs: StepRuns) -> tuple[Ints, Ints]:
        """Return the first and last run of each cycle."""
        is_idle = np.isin(runs.names, self.idle)
        is_head = np.ones(len(is_idle), bool)
        if self.firsts:
            returns = np.isin(runs.names[:-1], self.returning)
            is_head[1:] = is_idle[:-1] | (runs.names[1:] == self.firsts[0]) & ~returns
        is_tail = np.append(is_head[1:] | is_idle[1:], True)[: len(is_idle)]
        return np.flatnonzero(is_head & ~is_idle), np.flatnonzero(is_tail & ~is_idle)


def fit_steps(recording: Recording, runs: StepRuns, marks: Ints | None) -> StepRule:
    """Learn how cycles show in the steps. `marks` (cycle, 2) are the rows of a few."""
    is_blank = runs.names == BLANK
    lengths = (runs.stops - runs.starts)[~is_blank]
    is_sparse = bool(is_blank.mean() > 0.3 and np.median(lengths) == 1)
    idle = {name for name in set(runs.names) if name.lower() in _IDLE_NAMES}
    if len(set(runs.names[~is_blank])) == 1 and is_blank.any():
        idle.add(BLANK)
    else:
        runs = runs.held()
    others = runs.names[~np.isin(runs.names, list(idle))]
    numbered = others[others != "0"]
    if len(set(numbered)) > max(0.9 * len(numbered), 2):  # it names each cycle
        idle |= {"0"} if len(others) > len(numbered) + 1 else set()
        return StepRule(tuple(sorted(idle)), is_sparse=is_sparse)

    if marks is not None:
        heads, tails = np.searchsorted(runs.starts, (marks - [0, 1]).T, "right") - 1
        sequences = [
            runs.names[a : b + 1] for a, b in zip(heads.clip(0), tails, strict=True)
        ]
        first = _commonest([sequence[0] for sequence in sequences])
        before = runs.names[:-1][runs.names[1:] == first]
        idle |= {_commonest(before)} if len(before) else set()
        idle -= set(np.concatenate(sequences))
    else:
        if is_sparse:
            runs = runs._replace(stops=np.append(runs.starts[1:], runs.stops[-1]))
        idle = idle or _idle_by_readings(recording, runs)
        rests = np.flatnonzero(np.isin(runs.names, list(idle)))
        sequences = [
            part[1:] for part in np.split(runs.names, rests)[1:-1] if len(part) > 1
        ]
        first = _first_step(runs.names, idle)
    rule = StepRule(
        tuple(sorted(idle)),
        (first,),
        returning=_returning(sequences, first),
        is_sparse=is_sparse,
    )
    heads, tails = rule._cut(runs)
    inner = slice(1, -1) if len(heads) > 2 else slice(None)
    cycles = [
        runs.names[a : b + 1] for a, b in zip(heads[inner], tails[inner], strict=True)
    ]
    return _with_usual_steps(rule, cycles)


def _with_usual_steps(rule: StepRule, cycles: list[NDArray[Any]]) -> StepRule:
    """Add these cycles' usual first and last steps, and those that all have."""
    firsts, lasts = (Counter(cycle[end] for cycle in cycles) for end in (0, -1))
    visits = Counter(name for cycle in cycles for name in set(cycle))
    others = sorted(name for name, n in firsts.items() if n >= _USUAL * len(cycles))
    return replace(
        rule,
        firsts=tuple(dict.fromkeys([*rule.firsts, *others])),
        lasts=tuple(sorted(name for name, n in lasts.items() if n > visits[name] / 2)),
        required=tuple(
            sorted(name for name, n in visits.items() if n > (1 - _USUAL) * len(cycles))
        ),
    )


def _commonest(names: Any) -> str:
    return str(Counter(names).most_common(1)[0][0])


def _first_step(names: NDArray[Any], idle: set[str]) -> str:
    """Return the step after idling, or else the lowest, or else the log's first."""
    is_idle: Bools = np.isin(names, list(idle))
    if len(woken := names[1:][is_idle[:-1] & ~is_idle[1:]]):
        return _commonest(woken)
    counts = Counter(names[~is_idle])
    usual = [name for name, n in counts.items() if n >= _USUAL * max(counts.values())]
    numbers = pd.to_numeric(pd.Series(usual, dtype=object), errors="coerce")
    return BLANK if not usual else usual[0 if numbers.hasnans else numbers.argmin()]


def _returning(sequences: list[NDArray[Any]], first: str) -> tuple[str, ...]:
    """Return the steps that lead back to the first within a cycle, and end none."""
    lasts = Counter(sequence[-1] for sequence in sequences)
    befores = Counter(
        name for part in sequences for name in set(part[:-1][part[1:] == first])
    )
    half = len(sequences) / 2
    return tuple(sorted(n for n in befores if befores[n] > half > lasts[n]))


def _idle_by_readings(recording: Recording, runs: StepRuns) -> set[str]:
    """Return the step in which readings stand still for the least regular time, if any.

    Of numbered steps only the lowest or highest can be it, and 0 need only be still.
    """
    scales = Sample.of(recording, 1).scales
    motion, spread, usual = {}, {}, {}
    for name in dict.fromkeys(runs.names):
        chosen = np.flatnonzero(runs.names == name)[:_MOST_RUNS]
        starts, stops = runs.starts[chosen], runs.stops[chosen]
        rows = starts[:, None] + (stops - starts)[:, None] * np.arange(8) // 8
        levels = pd.DataFrame(recording.values[rows.ravel()] / scales)
        motion[name] = levels.std().sum()
        durations = recording.times[stops - 1] - recording.times[starts]
        low, usual[name], high = np.quantile(durations, [0.25, 0.5, 0.75])
        spread[name] = high - low
    if set(motion) == {"0", "1"}:
        return {"0"}
    still = [name for name in motion if motion[name] <= 2 * min(motion.values())]
    if "0" in still and motion["0"] < max(motion.values()):
        return {"0"}
    name = max(spread, key=lambda name: spread[name])
    numbers = pd.to_numeric(pd.Series(list(spread), list(spread)), errors="coerce")
    is_outer = numbers.hasnans or name in (numbers.idxmin(), numbers.idxmax())
    is_idle = is_outer and name in still and spread[name] > 0.3 * usual[name]
    return {name} if is_idle else set()
