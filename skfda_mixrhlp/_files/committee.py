"""The noise models of a classifier with automatic noise, and their votes."""

from collections import Counter

import numpy as np

from .._engine.data import TimeCells
from .._engine.decision import (
    Committee,
    Family,
    LocalShapes,
    Mixtures,
    PooledEffects,
    Stack,
    Switching,
)
from .._engine.fitting import Fit
from .._engine.regimes import Parameters
from .._typing import Floats
from .errors import require
from .local_shapes import read_local_shapes, write_local_shapes
from .reader import Reader
from .writer import Writer


def write_committee(writer: Writer, committee: Committee, fits: list[Fit]) -> None:
    """Store a committee whose mixtures are among `fits`."""
    rows = {id(fit.parameters): row for row, fit in enumerate(fits)}
    kinds = []
    for family in committee.families:
        if isinstance(family, Mixtures):
            kinds.append("plain")
            writer.append(plain_mixture=[rows[id(each)] for each in family.mixtures])
        elif isinstance(family, PooledEffects):
            kinds.append("effects")
            writer.append(effects_mixture=[rows[id(each)] for each in family.mixtures])
            _write_effects(writer, family)
        elif isinstance(family, LocalShapes):
            kinds.append("shapes")
            write_local_shapes(writer, family)
        else:
            assert isinstance(family, Switching)
            kinds.append("chain")
            _write_chain(writer, family)
    writer.json("noise_families", kinds)
    writer.put(
        vote_scale=committee.stack.scales,
        vote_weight=committee.stack.weights,
        score_offset=committee.stack.offsets,
        validation_error=committee.errors,
        density_model=committee.best_density,
        full_length=committee.full_length,
    )
    if committee.times is not None:
        writer.put(shared_times=committee.times)


def read_committee(reader: Reader, fits: list[Fit], n_labels: int) -> Committee:
    """Undo `write_committee`."""

    def mixtures(name: str, row: int) -> list[Parameters]:
        chosen = reader.between(0, len(fits) - 1, name, row, n_labels)
        return [fits[each].parameters for each in chosen]

    families: list[Family] = []
    n_read: Counter[str] = Counter()
    for kind in reader.json("noise_families", list):
        row = n_read[kind]
        n_read[kind] += 1
        if kind == "plain":
            families.append(Mixtures(mixtures("plain_mixture", row)))
        elif kind == "effects":
            families.append(_effects(reader, row, mixtures("effects_mixture", row)))
        elif kind == "shapes":
            n_channels = fits[0].parameters.n_channels
            families.append(read_local_shapes(reader, n_labels, n_channels))
        else:
            require(kind == "chain", f"{kind!r} is not a known noise family")
            families.append(
                _chain(reader, row, n_labels, fits[0].parameters.n_channels)
            )

    n_models = sum(len(family.variants) for family in families)
    errors = reader.whole("validation_error")
    require(len(errors) == n_models, f"noise_model must have length {n_models}")
    times = None
    if reader.has("shared_times"):
        times = reader.part("shared_times", None, len(reader.whole("shared_times")))
        require(
            len(times) > 0 and (np.diff(times) > 0).all(), "shared_times must ascend"
        )
    return Committee(
        families=families,
        scaling=fits[0].scaling,
        stack=Stack(
            scales=reader.positive("vote_scale", None, n_models),
            weights=reader.between(0, np.inf, "vote_weight", None, n_models),
            offsets=reader.part("score_offset", None, n_labels),
        ),
        errors=errors,
        best_density=reader.count("density_model", None, 0, n_models - 1),
        full_length=float(reader.positive("full_length", None)),
        times=times,
    )


def _write_effects(writer: Writer, effects: PooledEffects) -> None:
    writer.append(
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
    n_labels, n_channels = len(mixtures), mixtures[0].n_channels
    settings = [
        reader.between(0, 1, name, row, n_variants)
        for name in ("effects_shrinkage", "effects_pooling")
    ]
    leftover = reader.between(0, np.inf, "effects_leftover_variance", row)
    return PooledEffects(
        mixtures=mixtures,
        times=_ascending(reader, "effects_times", row, n_times),
        axes=reader.part("effects_axes", row, n_times, n_channels, n_axes),
        pooled=reader.positive("effects_pooled", row, n_axes),
        covariances=reader.part("effects_covariances", row, n_labels, n_axes, n_axes),
        mean_variance=float(reader.positive("effects_mean_variance", row)),
        leftover_variance=float(leftover),
        settings=np.column_stack(settings),
    )


def _write_chain(writer: Writer, chain: Switching) -> None:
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


def _chain(reader: Reader, row: int, n_labels: int, n_channels: int) -> Switching:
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
