"""Bring the few curves that a plot shows into memory, and sort them by component."""

from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._engine.data import Piece
from .._engine.paper import likeliest_components
from .._estimators.mixture import BaseCurveMixture
from .._input import Layout
from .._input.labels import known_labels
from .._typing import Ints
from ._choices import Group, Model, is_position


def sample_by_component(
    model: Model, X: Any, y: Any, groups: list[Group], max_curves: int
) -> dict[tuple[int, int], Piece]:
    """Return some curves of each (label's code, component) that has any."""
    if not isinstance(max_curves, Integral) or max_curves < 1:
        raise ValueError(f"max_curves must be a positive integer; got {max_curves!r}.")
    if X is None:
        if y is not None:
            raise ValueError("y was given without X. Pass the curves too.")
        return {}
    curves, _ = model._read(X, y)
    everyone = np.arange(curves.n_curves)
    if isinstance(model, BaseCurveMixture):
        piece = curves.take(_at_most(max_curves, everyone)).load()
        codes = np.zeros(piece.n_curves, np.intp)
    elif y is None:
        piece = curves.take(_at_most(max_curves * len(model.classes_), everyone)).load()
        codes = model._label_scores(piece).argmax(axis=1)
    else:
        codes = known_labels(y, curves.n_curves, model.classes_)
        kept = [_at_most(max_curves, everyone[codes == group.code]) for group in groups]
        rows = np.unique(np.concatenate(kept))
        if len(rows) == 0:
            return {}
        piece, codes = curves.take(rows).load(), codes[rows]

    samples: dict[tuple[int, int], Piece] = {}
    for group in groups:
        members = piece.take(_at_most(max_curves, np.flatnonzero(codes == group.code)))
        if members.n_curves:
            components = components_of(group.mixture, members)
            for k in np.unique(components).tolist():
                rows = np.flatnonzero(components == k)
                samples[group.code, k] = members.take(rows).load()
    return samples


def one_curve(model: Model, X: Any, curve: int | str) -> tuple[Piece, str]:
    """Return the curve at a position or of a name, and what to call it."""
    curves, layout = model._read(X)
    row, name = chosen_curve(layout, curve)
    return curves.take(np.array([row])).load(), name


def chosen_curve(layout: Layout, curve: int | str) -> tuple[int, str]:
    """Return the position of a curve, and what to call it."""
    names, count = layout.sample_names or (), layout.n_curves
    if isinstance(curve, str) and curve in names:
        row = names.index(curve)
    elif is_position(curve, count, start=-count):
        row = int(curve) % count
    else:
        raise ValueError(
            f"curve={curve!r} is unknown. Give a position from 0 to {count - 1}"
            f"{', or the name of a curve of X' if any(names) else ''}."
        )
    name = names[row] if names else None
    if name is None or name.isdigit():
        name = f"curve {name or row}"
    return row, name


def components_of(mixture: BaseCurveMixture, curves: Piece) -> Ints:
    """Return each curve's most probable component."""
    function = partial(likeliest_components, mixture._fit.parameters)
    return mixture._per_curve(function, curves, mixture._fit.scaling)


def _at_most(count: int, rows: Ints) -> Ints:
    if len(rows) <= count:
        return rows
    # At random, as a stride could fall in step with the data; but always the same.
    return np.sort(np.random.default_rng(0).choice(rows, count, replace=False))
