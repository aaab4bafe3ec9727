"""Check the model, and which of its labels, components and channels are wanted."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimators.discriminant import BaseCurveDiscriminant
from .._estimators.mixture import BaseCurveMixture
from .._input import Domain
from ._style import label_text

Model: TypeAlias = BaseCurveMixture | BaseCurveDiscriminant


@dataclass(frozen=True)
class Group:
    """The mixture of one label, or a mixture that stands alone."""

    code: int  # the label's position in `classes_`
    name: str  # empty if there are no labels
    mixture: BaseCurveMixture

    def title(self, detail: str) -> str:
        """Put the label's name, if any, before a detail."""
        return ", ".join(filter(None, [self.name, detail]))


def check_model(model: Any) -> None:
    """Refuse all but this package's fitted mixtures and classifiers."""
    if not isinstance(model, BaseCurveMixture | BaseCurveDiscriminant):
        raise TypeError(
            "The model must be a MixRHLP, a RegressionMixture or one of their "
            f"classifiers; got {type(model).__name__}. From a pipeline or search, take "
            "out the fitted model."
        )
    check_is_fitted(model)


def chosen_groups(model: Model, label: Any, argument: str = "label") -> list[Group]:
    """Return the mixtures of one label, of a list of them, or of all if None."""
    check_model(model)
    if isinstance(model, BaseCurveMixture):
        if label is not None:
            raise ValueError(
                f"{type(model).__name__} has no labels, so label must be None."
            )
        return [Group(0, "", model)]
    known = list(model.classes_)
    groups = []
    for wanted in known if label is None else _listed(argument, label):
        if wanted not in known:
            raise ValueError(
                f"{argument}={wanted!r} is unknown. The classifier's labels are "
                f"{model.classes_.tolist()}."
            )
        code = known.index(wanted)
        groups.append(Group(code, label_text(known[code]), model.estimators_[code]))
    return groups


def chosen_components(
    groups: list[Group], component: Any
) -> list[tuple[Group, list[int]]]:
    """Return each group's wanted components, leaving out groups that have none."""
    most = max(group.mixture.n_components_ for group in groups)
    wanted = range(most) if component is None else _listed("component", component)
    for index in wanted:
        if not is_position(index, most):
            raise ValueError(
                f"component={index!r} is unknown. Components count from 0 to "
                f"{most - 1}."
            )
    by_group = [
        (group, [int(k) for k in wanted if k < group.mixture.n_components_])
        for group in groups
    ]
    return [(group, components) for group, components in by_group if components]


def chosen_channels(domain: Domain, channel: Any) -> dict[int, str]:
    """Return the wanted channels' positions, and the names of their axes."""
    names = domain.names.coordinates or (None,) * domain.n_channels
    units = f" ({domain.names.value_units})" if domain.names.value_units else ""
    axis_names = {}
    for wanted in range(len(names)) if channel is None else _listed("channel", channel):
        if isinstance(wanted, str) and wanted in names:
            position = names.index(wanted)
        elif is_position(wanted, len(names)):
            position = int(wanted)
        else:
            by_name = f", or one of {list(names)}" if any(names) else ""
            raise ValueError(
                f"channel={wanted!r} is unknown. Give a position from 0 to "
                f"{len(names) - 1}{by_name}."
            )
        unnamed = f"channel {position}" if domain.has_channels else "value"
        axis_names[position] = (names[position] or unnamed) + units
    return axis_names


def is_position(value: Any, stop: int, start: int = 0) -> bool:
    """Tell whether a value is an integer in a range."""
    return isinstance(value, Integral) and start <= int(value) < stop


def _listed(argument: str, value: Any) -> list[Any]:
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{argument} is empty. Pass some, or None for the default.")
    return values
