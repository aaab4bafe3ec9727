"""Each family of a committee's noise models, given the file's mixtures.

Effects and chains are no longer fitted, but models from format 1 hold them.
"""

import numpy as np

from .._engine.data import TimeCells
from .._engine.decision import LocalShapeScore, Member, Mixtures
from .._engine.paper import Parameters
from .._engine.retired import PooledEffects, Switching
from .._typing import Floats
from .errors import require
from .kinds import Kind, Kinds
from .local_shapes import read_local_shapes, write_local_shapes
from .reader import Reader
from .writer import Writer


def _rows(chosen: list[Parameters], mixtures: list[Parameters]) -> list[int]:
    rows = {id(mixture): row for row, mixture in enumerate(mixtures)}
    return [rows[id(mixture)] for mixture in chosen]


def _chosen(
    reader: Reader, name: str, row: int, mixtures: list[Parameters]
) -> list[Parameters]:
    rows = reader.between(0, len(mixtures) - 1, name, row, _n_labels(reader))
    return [mixtures[each] for each in rows]


def _n_labels(reader: Reader) -> int:
    return len(reader.whole("priors"))


def _write_plain(writer: Writer, plain: Mixtures, mixtures: list[Parameters]) -> None:
    writer.append(plain_mixture=_rows(plain.mixtures, mixtures))


def _plain(reader: Reader, row: int, mixtures: list[Parameters]) -> Mixtures:
    return Mixtures(_chosen(reader, "plain_mixture", row, mixtures))


def _write_shapes(writer: Writer, term: LocalShapeScore, _: list[Parameters]) -> None:
    write_local_shapes(writer, term)


def _shapes(reader: Reader, row: int, mixtures: list[Parameters]) -> LocalShapeScore:
    require(row == 0, "noise_families may have 'shapes' only once")
    return read_local_shapes(reader, _n_labels(reader), mixtures[0].n_channels)


def _write_effects(
    writer: Writer, effects: PooledEffects, mixtures: list[Parameters]
) -> None:
    writer.append(
        effects_mixture=_rows(effects.mixtures, mixtures),
        effects_n_times=len(effects.times),
        effects_n_axes=len(effects.pooled),
        effects_n_variants=len(effects.settings),
        effects_times=effects.times,
        effects_axes=effects.axes,
        effects_pooled=effects.pooled,
        effects_covariances=effects.covariances,
        effects_mean_variance=effects.mean_variance,
        effects_leftover_variance=effects.leftover_variance,
        effects_shrinkage=effects.settings[:, 0],
        effects_pooling=effects.settings[:, 1],
    )


def _effects(reader: Reader, row: int, mixtures: list[Parameters]) -> PooledEffects:
    n_times = reader.count("effects_n_times", row)
    n_axes = reader.count("effects_n_axes", row, 0)
    n_variants = reader.count("effects_n_variants", row)
    n_labels, n_channels = _n_labels(reader), mixtures[0].n_channels
    settings = [
        reader.between(0, 1, name, row, n_variants)
        for name in ("effects_shrinkage", "effects_pooling")
    ]
    leftover = reader.between(0, np.inf, "effects_leftover_variance", row)
    return PooledEffects(
        mixtures=_chosen(reader, "effects_mixture", row, mixtures),
        times=_ascending(reader, "effects_times", row, n_times),
        axes=reader.part("effects_axes", row, n_times, n_channels, n_axes),
        pooled=reader.positive("effects_pooled", row, n_axes),
        covariances=reader.part("effects_covariances", row, n_labels, n_axes, n_axes),
        mean_variance=float(reader.positive("effects_mean_variance", row)),
        leftover_variance=float(leftover),
        settings=np.column_stack(settings),
    )


def _write_chain(writer: Writer, chain: Switching, _: list[Parameters]) -> None:
    writer.append(
        chain_n_cells=len(chain.lattice.times),
        chain_n_regimes=chain.variances.shape[1],
        chain_n_memories=len(chain.memories),
        chain_step=chain.step,
        chain_times=chain.lattice.times,
        chain_edges=chain.lattice.edges,
        chain_memories=chain.memories,
        chain_schedule=chain.schedule,
        chain_transitions=chain.transitions,
        chain_coefficients=chain.coefficients,
        chain_variances=chain.variances,
    )


def _chain(reader: Reader, row: int, mixtures: list[Parameters]) -> Switching:
    n_labels, n_channels = _n_labels(reader), mixtures[0].n_channels
    n_cells = reader.count("chain_n_cells", row)
    n_regimes = reader.count("chain_n_regimes", row)
    n_memories = reader.count("chain_n_memories", row)
    step = reader.count("chain_step", row, most=n_cells)
    n_steps, shape = -(-n_cells // step), (n_labels, n_regimes)
    return Switching(
        lattice=TimeCells(
            times=_ascending(reader, "chain_times", row, n_cells),
            edges=_ascending(reader, "chain_edges", row, n_cells + 1),
        ),
        step=step,
        memories=tuple(reader.positive("chain_memories", row, n_memories).tolist()),
        schedule=reader.between(
            0, n_regimes - 1, "chain_schedule", row, n_labels, n_steps
        ),
        transitions=reader.shares("chain_transitions", row, *shape, n_regimes + 1),
        coefficients=reader.part(
            "chain_coefficients", row, *shape, n_channels, n_memories + 1
        ),
        variances=reader.positive("chain_variances", row, *shape, n_channels),
    )


def _ascending(reader: Reader, name: str, row: int, length: int) -> Floats:
    times = reader.part(name, row, length)
    require((np.diff(times) >= 0).all(), f"{name} must ascend")
    return times


FAMILIES = Kinds[Member](
    "noise_families",
    plain=Kind(Mixtures, _write_plain, _plain),
    shapes=Kind(LocalShapeScore, _write_shapes, _shapes),
    effects=Kind(PooledEffects, _write_effects, _effects),
    chain=Kind(Switching, _write_chain, _chain),
)
