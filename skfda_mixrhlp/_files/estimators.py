"""Take each kind of estimator apart, and put it together again.

An estimator is rebuilt from its fitted state alone, and only then given its
settings, which may have been changed since it was fitted.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from skfda.representation.basis import Basis

from .._estimators.classifiers import MixRHLPClassifier, RegressionMixtureClassifier
from .._estimators.cycle_finder import CycleFinder
from .._estimators.discriminant import CLASSIFIER_ARGUMENTS, BaseCurveDiscriminant
from .._estimators.features import RHLPFeatures
from .._estimators.local_shapes import LocalShapes
from .._estimators.mixrhlp import MixRHLP
from .._estimators.mixture import BaseCurveMixture
from .._estimators.monitor import RHLPMonitor
from .._estimators.novelty import Monitors
from .._estimators.registration import RHLPRegistration
from .._estimators.regression_mixture import RegressionMixture
from .axes import read_domain, write_domain
from .bases import decode_basis
from .checks import SHARE, SUM_TO_ONE
from .cycle_finders import FINDER_STATE
from .discriminant import read_discriminant, write_discriminant
from .errors import require
from .fields import Scope, bools, floats
from .fits import SCALING, read_fits, write_fits
from .local_shapes import SHAPE_FEATURES
from .monitor_labels import CODING, SET_ASIDE
from .monitors import MONITOR_STATE, RATE, aligning_fit, monitor_scope
from .reader import Reader
from .settings import decode_settings, encode_setting, encode_settings
from .values import decode
from .views import show_axes, show_fits
from .writer import Writer

_PRIORS = floats("priors(label)", "prior probabilities", SHARE, SUM_TO_ONE)
_HAS_MONITOR = bools("has_monitor(label)", "1 if the group novelty_<position> is there")


def write_estimator(writer: Writer, model: Any) -> None:
    """Store a fitted estimator of one of the known classes."""
    writer.text("estimator", type(model).__name__)
    _write_settings(writer, "settings", model)
    if getattr(model, "_container", None) is not None:
        writer.text("output", model._container)
    write, _ = ESTIMATORS[type(model)]
    write(writer, model)


def read_estimator(reader: Reader) -> Any:
    """Undo `write_estimator`."""
    name = reader.text("estimator")
    classes = {cls.__name__: cls for cls in ESTIMATORS}
    require(name in classes, f"{name!r} is not an estimator of this package")
    model = classes[name]()
    settings = _read_settings(reader, "settings", model)
    _, read = ESTIMATORS[type(model)]
    read(reader, model)
    if reader.has("output"):
        model.set_output(transform=reader.text("output"))
    return model.set_params(**settings)


def _write_settings(writer: Writer, attribute: str, model: Any) -> None:
    writer.json(attribute, encode_settings(model.get_params(deep=False)))


def _read_settings(reader: Reader, attribute: str, model: Any) -> dict[str, Any]:
    settings = decode_settings(reader.json(attribute, dict), model)
    if reader.version < 2 and "timing" in model.get_params(deep=False):
        settings.setdefault("timing", "common")  # the only one that there was
    return settings


def _write_axes(writer: Writer, model: Any) -> None:
    write_domain(writer, model._domain)
    show_axes(writer, model._domain, getattr(model, "classes_", None))


def _write_basis(writer: Writer, mixture: BaseCurveMixture) -> None:
    if isinstance(mixture, RegressionMixture):
        writer.json("basis", encode_setting("basis", mixture.basis_))


def _read_basis(reader: Reader, model: Any) -> Basis | None:
    """Give the model the basis that it was fitted with, if it takes one."""
    if not isinstance(model, RegressionMixture | RegressionMixtureClassifier):
        return None
    model.basis = decode_basis(reader.json("basis", dict))
    return model.basis


def _write_mixture(writer: Writer, model: BaseCurveMixture) -> None:
    _write_axes(writer, model)
    _write_basis(writer, model)
    write_fits(writer, [model._fit])
    show_fits(writer, [model._fit], model._domain, False, isinstance(model, MixRHLP))


def _read_mixture(reader: Reader, model: BaseCurveMixture) -> None:
    domain = read_domain(reader)
    fits = read_fits(reader, domain, _read_basis(reader, model))
    require(
        len(fits) == 1, f"a {type(model).__name__} has one mixture, not {len(fits)}"
    )
    model._adopt(fits[0], domain)


def _write_registration(writer: Writer, model: RHLPRegistration) -> None:
    _write_settings(writer, "fitted_settings", model.estimator_)
    _write_mixture(writer, model.estimator_)


def _read_registration(reader: Reader, model: RHLPRegistration) -> None:
    mixture = MixRHLP()
    _read_mixture(reader, mixture)
    require(
        mixture.n_components_ == 1 and mixture.timing_ == "individual",
        "a registration needs one component with individual timing",
    )
    mixture.set_params(**_read_settings(reader, "fitted_settings", mixture))
    model._adopt(mixture)


def _write_monitor(writer: Writer, model: RHLPMonitor) -> None:
    _write_axes(writer, model)
    _write_settings(writer, "fitted_settings", model.model_)
    fit = model.model_._fit
    write_fits(writer, [fit, aligning_fit(fit, model._state)])
    show_fits(writer, [fit], model._domain, False, True)
    RATE.write(writer, model._rate, Scope())
    CODING.write(writer, model._coding, Scope())
    SET_ASIDE.write(writer, getattr(model, "set_aside_", None), Scope())
    MONITOR_STATE.write(writer, model._state, Scope())


def _read_monitor(reader: Reader, model: RHLPMonitor) -> None:
    domain = read_domain(reader)
    fits = read_fits(reader, domain, None)
    require(len(fits) == 2, f"a monitor has two mixtures, not {len(fits)}")
    mixture = MixRHLP()._adopt(fits[0], domain)
    mixture.set_params(**_read_settings(reader, "fitted_settings", mixture))
    coding, set_aside = CODING.read(reader, Scope()), SET_ASIDE.read(reader, Scope())
    scope = monitor_scope(fits[1], coding.n_covariates if coding else 0)
    state = MONITOR_STATE.read(reader, scope)
    model._adopt(mixture, state, RATE.read(reader, Scope()), coding, set_aside)


def _write_classifier(writer: Writer, model: BaseCurveDiscriminant) -> None:
    _write_axes(writer, model)
    writer.json("labels", encode_setting("classes_", model.classes_))
    _PRIORS.write(writer, model.priors_, Scope())
    _write_basis(writer, model.estimators_[0])
    settings = model.get_params(deep=False)
    differences = [
        {
            name: value
            for name, value in mixture.get_params(deep=False).items()
            if value is not settings[name]
        }
        for mixture in model.estimators_
    ]
    writer.json("label_settings", list(map(encode_settings, differences)))
    write_discriminant(writer, model._discriminant)
    _write_label_monitors(writer, model._monitors)
    has_regimes = isinstance(model, MixRHLPClassifier)
    show_fits(writer, model._discriminant.fits, model._domain, True, has_regimes)


def _read_classifier(reader: Reader, model: BaseCurveDiscriminant) -> None:
    domain = read_domain(reader)
    priors = _PRIORS.read(reader, Scope({"label": None}))
    n_labels = len(priors)
    classes = decode(reader.json("labels", dict))
    require(
        isinstance(classes, np.ndarray)
        and classes.shape == (n_labels,)
        and len(np.unique(classes)) == n_labels,
        f"labels must hold {n_labels} different labels, one for each prior",
    )
    fits = read_fits(reader, domain, _read_basis(reader, model))
    discriminant = read_discriminant(reader, fits, n_labels)
    monitors = _read_label_monitors(reader, n_labels, domain.n_channels)
    model._adopt(discriminant, domain, classes, priors, monitors=monitors)

    differences = reader.json("label_settings", list)
    require(len(differences) == n_labels, "label_settings must list every label")
    shared = _read_settings(reader, "settings", model)
    shared = {k: v for k, v in shared.items() if k not in CLASSIFIER_ARGUMENTS}
    for mixture, stored in zip(model.estimators_, differences, strict=True):
        mixture.set_params(**shared | decode_settings(stored, mixture))


def _write_label_monitors(writer: Writer, monitors: Monitors | None) -> None:
    """Store each label's monitor in a group, as it would be in a file of its own."""
    if monitors is None:
        return
    _HAS_MONITOR.write(writer, [monitor is not None for monitor in monitors], Scope())
    for label, monitor in enumerate(monitors):
        if monitor is not None:
            write_estimator(writer.group(f"novelty_{label}"), monitor)


def _read_label_monitors(
    reader: Reader, n_labels: int, n_channels: int
) -> Monitors | None:
    if not reader.has(_HAS_MONITOR.name):
        return None
    monitors: Monitors = [None] * n_labels
    for label in np.flatnonzero(_HAS_MONITOR.read(reader, Scope({"label": n_labels}))):
        name = f"novelty_{label}"
        group = reader.group(name)
        require(group.text("estimator") == "RHLPMonitor", f"{name} must be a monitor")
        monitors[label] = monitor = read_estimator(group)
        require(monitor._domain.n_channels == n_channels, f"{name} has other channels")
    return monitors


def _write_features(writer: Writer, model: RHLPFeatures) -> None:
    _write_axes(writer, model)
    recipe = model._recipe
    fitted = {
        "n_regimes": recipe.n_regimes,
        "degree": recipe.degree,
        "variance": "shared" if recipe.shared_variance else "regime",
        "tol": recipe.tol,
    }
    writer.json("fitted_settings", fitted)


def _read_features(reader: Reader, model: RHLPFeatures) -> None:
    model.set_params(**_read_settings(reader, "fitted_settings", model))
    model._adopt(model._checked_recipe(), read_domain(reader))


def _write_local_shapes(writer: Writer, model: LocalShapes) -> None:
    _write_axes(writer, model)
    SCALING.write(writer, model._scaling, Scope())
    SHAPE_FEATURES.write(writer, model._features, Scope())


def _read_local_shapes(reader: Reader, model: LocalShapes) -> None:
    domain = read_domain(reader)
    scope = Scope({"channel": domain.n_channels})
    model._adopt(
        SHAPE_FEATURES.read(reader, scope), SCALING.read(reader, scope), domain
    )


def _write_finder(writer: Writer, model: CycleFinder) -> None:
    _write_axes(writer, model)
    FINDER_STATE.write(writer, model._state, Scope())


def _read_finder(reader: Reader, model: CycleFinder) -> None:
    domain = read_domain(reader)
    scope = Scope({"time": len(domain.grid), "channel": domain.n_channels})
    model._adopt(FINDER_STATE.read(reader, scope), domain)


# How each class's fitted state is written, and how a new instance is given it.
ESTIMATORS: dict[type, tuple[Callable[..., None], Callable[..., None]]] = {
    MixRHLP: (_write_mixture, _read_mixture),
    RegressionMixture: (_write_mixture, _read_mixture),
    MixRHLPClassifier: (_write_classifier, _read_classifier),
    RegressionMixtureClassifier: (_write_classifier, _read_classifier),
    RHLPFeatures: (_write_features, _read_features),
    LocalShapes: (_write_local_shapes, _read_local_shapes),
    RHLPRegistration: (_write_registration, _read_registration),
    RHLPMonitor: (_write_monitor, _read_monitor),
    CycleFinder: (_write_finder, _read_finder),
}
