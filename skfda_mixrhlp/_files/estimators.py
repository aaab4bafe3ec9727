"""Take each kind of estimator apart, and put it together again.

An estimator is rebuilt from its fitted state alone, and only then given its
settings, which may have been changed since it was fitted.
"""

from typing import Any

import numpy as np
from skfda.representation.basis import Basis

from .._engine.decision import BayesRule, Discriminant, Mixtures, StackedRule
from .._estimators.classifiers import MixRHLPClassifier, RegressionMixtureClassifier
from .._estimators.discriminant import BaseCurveDiscriminant
from .._estimators.features import RHLPFeatures
from .._estimators.mixrhlp import MixRHLP
from .._estimators.mixture import BaseCurveMixture
from .._estimators.monitor import RHLPMonitor
from .._estimators.registration import RHLPRegistration
from .._estimators.regression_mixture import RegressionMixture
from .._input import Domain
from .axes import read_domain, write_domain
from .bases import decode_basis
from .committee import read_committee, write_committee
from .errors import require
from .fits import read_fits, write_fits
from .monitors import aligning_fit, read_lesson, write_lesson
from .reader import Reader
from .settings import decode_settings, encode_setting, encode_settings
from .upgrades import implied_settings
from .values import decode
from .views import show_axes, show_fits
from .writer import Writer

ESTIMATORS: dict[str, type] = {
    "MixRHLP": MixRHLP,
    "RegressionMixture": RegressionMixture,
    "MixRHLPClassifier": MixRHLPClassifier,
    "RegressionMixtureClassifier": RegressionMixtureClassifier,
    "RHLPFeatures": RHLPFeatures,
    "RHLPRegistration": RHLPRegistration,
    "RHLPMonitor": RHLPMonitor,
}


def write_estimator(writer: Writer, model: Any) -> None:
    """Store a fitted estimator of one of the known classes."""
    writer.text("estimator", type(model).__name__)
    writer.json("settings", encode_settings(model.get_params(deep=False)))
    write_domain(writer, model._domain)
    show_axes(writer, model._domain, getattr(model, "classes_", None))
    if getattr(model, "_container", None) is not None:
        writer.text("output", model._container)
    if isinstance(model, RHLPFeatures):
        _write_features(writer, model)
    elif isinstance(model, RHLPRegistration):
        _write_registration(writer, model)
    elif isinstance(model, RHLPMonitor):
        _write_monitor(writer, model)
    elif isinstance(model, BaseCurveDiscriminant):
        _write_classifier(writer, model)
    else:
        _write_mixture(writer, model)


def read_estimator(reader: Reader) -> Any:
    """Undo `write_estimator`."""
    name = reader.text("estimator")
    require(name in ESTIMATORS, f"{name!r} is not an estimator of this package")
    model, domain = ESTIMATORS[name](), read_domain(reader)
    settings = implied_settings(reader, model)
    settings |= decode_settings(reader.json("settings", dict), model)
    if isinstance(model, RegressionMixture | RegressionMixtureClassifier):
        model.basis = decode_basis(reader.json("basis", dict))
    if isinstance(model, RHLPFeatures):
        _read_features(reader, model, domain)
    elif isinstance(model, RHLPRegistration):
        _read_registration(reader, model, domain)
    elif isinstance(model, RHLPMonitor):
        _read_monitor(reader, model, domain)
    elif isinstance(model, BaseCurveDiscriminant):
        _read_classifier(reader, model, domain, settings)
    else:
        _read_mixture(reader, model, domain)
    if reader.has("output"):
        model.set_output(transform=reader.text("output"))
    return model.set_params(**settings)


def _basis(model: Any) -> Basis | None:
    return getattr(model, "basis", None)


def _write_basis(writer: Writer, mixture: BaseCurveMixture) -> None:
    if isinstance(mixture, RegressionMixture):
        writer.json("basis", encode_setting("basis", mixture.basis_))


def _write_mixture(writer: Writer, model: BaseCurveMixture) -> None:
    _write_basis(writer, model)
    write_fits(writer, [model._fit])
    show_fits(writer, [model._fit], model._domain, False, isinstance(model, MixRHLP))


def _read_mixture(reader: Reader, model: BaseCurveMixture, domain: Domain) -> None:
    fits, name = read_fits(reader, domain, _basis(model)), type(model).__name__
    require(len(fits) == 1, f"a {name} has one mixture, not {len(fits)}")
    model._adopt(fits[0], domain)


def _write_registration(writer: Writer, model: RHLPRegistration) -> None:
    fitted = model.estimator_.get_params(deep=False)
    writer.json("fitted_settings", encode_settings(fitted))
    _write_mixture(writer, model.estimator_)


def _read_registration(reader: Reader, model: RHLPRegistration, domain: Domain) -> None:
    mixture = MixRHLP()
    _read_mixture(reader, mixture, domain)
    require(
        mixture.n_components_ == 1 and mixture.timing_ == "individual",
        "a registration needs one component with individual timing",
    )
    fitted = decode_settings(reader.json("fitted_settings", dict), mixture)
    model._adopt(mixture.set_params(**fitted))


def _write_monitor(writer: Writer, model: RHLPMonitor) -> None:
    writer.json("fitted_settings", encode_settings(model.model_.get_params(deep=False)))
    fit = model.model_._fit
    write_fits(writer, [fit, aligning_fit(fit, model._lesson)])
    show_fits(writer, [fit], model._domain, False, True)
    writer.put(monitor_rate=model._rate)
    write_lesson(writer, model._lesson)


def _read_monitor(reader: Reader, model: RHLPMonitor, domain: Domain) -> None:
    fits = read_fits(reader, domain, None)
    require(len(fits) == 2, f"a monitor has two mixtures, not {len(fits)}")
    mixture = MixRHLP()._adopt(fits[0], domain)
    mixture.set_params(**decode_settings(reader.json("fitted_settings", dict), mixture))
    rate = float(reader.part("monitor_rate", None))
    require(0 < rate < 1, "monitor_rate must lie between 0 and 1")
    model._adopt(mixture, read_lesson(reader, fits[1]), rate)


def _write_classifier(writer: Writer, model: BaseCurveDiscriminant) -> None:
    found, settings = model._discriminant, model.get_params(deep=False)
    writer.json("labels", encode_setting("classes_", model.classes_))
    writer.put(priors=model.priors_)
    _write_basis(writer, model.estimators_[0])
    differences = [
        {
            name: value
            for name, value in mixture.get_params(deep=False).items()
            if value is not settings[name]
        }
        for mixture in model.estimators_
    ]
    writer.json("label_settings", [encode_settings(each) for each in differences])

    # The outline of a label that has one component is that label's own mixture.
    distinct = {id(fit): fit for fit in found.fits + (found.outlines or [])}
    fits = list(distinct.values())
    write_fits(writer, fits)
    if found.outlines is not None:
        writer.put(outline_mixture=[[*distinct].index(id(f)) for f in found.outlines])
    if isinstance(found.rule, StackedRule):
        write_committee(writer, found.rule, fits)
    has_regimes = isinstance(model, MixRHLPClassifier)
    show_fits(writer, found.fits, model._domain, True, has_regimes)


def _read_classifier(
    reader: Reader,
    model: BaseCurveDiscriminant,
    domain: Domain,
    settings: dict[str, Any],
) -> None:
    classes, n_labels = decode(reader.json("labels", dict)), len(reader.whole("priors"))
    require(
        isinstance(classes, np.ndarray)
        and classes.shape == (n_labels,)
        and len(np.unique(classes)) == n_labels > 0,
        f"labels must hold {n_labels} different labels, one for each prior",
    )
    fits, outlines = read_fits(reader, domain, _basis(model)), None
    require(len(fits) >= n_labels, "there must be a mixture for each label")
    if reader.has("outline_mixture"):
        rows = reader.between(0, len(fits) - 1, "outline_mixture", None, n_labels)
        outlines = [fits[row] for row in rows]
    own = fits[:n_labels]
    rule = (
        read_committee(reader, fits, n_labels)
        if reader.has("noise_families")
        else BayesRule(Mixtures([fit.parameters for fit in own]), fits[0].scaling)
    )
    priors = reader.shares("priors", None, n_labels)
    model._adopt(Discriminant(own, outlines, rule), domain, classes, priors)

    differences = reader.json("label_settings", list)
    require(len(differences) == n_labels, "label_settings must list every label")
    shared = {name: value for name, value in settings.items() if name != "priors"}
    for mixture, stored in zip(model.estimators_, differences, strict=True):
        mixture.set_params(**shared | decode_settings(stored, mixture))


def _write_features(writer: Writer, model: RHLPFeatures) -> None:
    recipe = model._recipe
    fitted = {
        "n_regimes": recipe.n_regimes,
        "degree": recipe.degree,
        "variance": "shared" if recipe.shared_variance else "regime",
        "tol": recipe.tol,
    }
    writer.json("fitted_settings", fitted)


def _read_features(reader: Reader, model: RHLPFeatures, domain: Domain) -> None:
    model.set_params(**decode_settings(reader.json("fitted_settings", dict), model))
    model._adopt(model._checked_recipe(), domain)
