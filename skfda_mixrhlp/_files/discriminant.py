"""A classifier's mixtures and its decision rule: Bayes' rule, or a stacked ensemble."""

from .._engine.decision import (
    N_STRETCHES,
    BayesRule,
    Discriminant,
    LocalShapeScore,
    Mixtures,
    PartialCalibration,
    Stack,
    StackedRule,
    Validation,
)
from .._engine.paper import Fit
from .checks import INCREASING, NON_NEGATIVE, POSITIVE, index_of
from .errors import require
from .fields import Computed, Group, Scope, bools, count, floats, ints
from .fits import write_fits
from .local_shapes import LOCAL_SHAPES
from .reader import Reader
from .records import OneOf, OrNone, Record, References, Rows, Since
from .retired import POOLED_EFFECTS, SWITCHING
from .writer import Writer


def write_discriminant(writer: Writer, discriminant: Discriminant) -> None:
    """Store each label's mixture, then any other outlines, and the rule."""
    # The outline of a label that has one component is that label's own mixture.
    outlines = discriminant.outlines
    fits = list({id(fit): fit for fit in discriminant.fits + (outlines or [])}.values())
    write_fits(writer, fits)
    scope = _scope(fits, len(discriminant.fits))
    _VALIDATION.write(writer, discriminant.validation, scope)
    if outlines is not None:
        _OUTLINES.write(writer, outlines, scope)
    if isinstance(discriminant.rule, StackedRule):
        _STACKED_RULE.write(writer, discriminant.rule, scope)


def read_discriminant(reader: Reader, fits: list[Fit], n_labels: int) -> Discriminant:
    """Undo `write_discriminant`, given all the file's mixtures."""
    require(len(fits) >= n_labels, "there must be a mixture for each label")
    scope = _scope(fits, n_labels)
    outlines = _OUTLINES.read(reader, scope) if reader.has("outline_mixture") else None
    if reader.has("noise_families"):
        scope.lengths["family"] = len(reader.json("noise_families", list))
        rule = _STACKED_RULE.read(reader, scope)
    else:
        rule = BayesRule(Mixtures(scope.values["mixtures"][:n_labels]), fits[0].scaling)
    validation = _VALIDATION.read(reader, scope)
    return Discriminant(fits[:n_labels], outlines, rule, validation)


def _scope(fits: list[Fit], n_labels: int) -> Scope:
    mixtures = [fit.parameters for fit in fits]
    lengths = {"label": n_labels, "channel": mixtures[0].n_channels}
    return Scope(lengths, {"fits": fits, "mixtures": mixtures})


def _check_rule(rule: StackedRule) -> None:
    n_shapes = sum(isinstance(family, LocalShapeScore) for family in rule.members)
    require(n_shapes <= 1, "noise_families may have 'shapes' only once")
    n_models = sum(len(family.variants) for family in rule.members)
    require(len(rule.errors) == n_models, f"noise_model must have length {n_models}")


_OUTLINES = References("fits", ints("outline_mixture(label)", "row of its outline"))
_COUNTS = Record(
    Validation,
    n_errors=count("n_validation_errors", "held-out curves that were mislabelled", 0),
    n_curves=count("n_validation_curves", "training curves that were held out"),
)
_VALIDATION = Since(
    4, OrNone(_COUNTS, bools("has_validation", "1 if curves were held out")), None
)
_VOTERS = References("mixtures", ints("plain_mixture(plain, label)", "row that votes"))
_FAMILIES = {
    "plain": Record(Mixtures, mixtures=_VOTERS),
    "shapes": LOCAL_SHAPES,
    "effects": POOLED_EFFECTS,
    "chain": SWITCHING,
}
_model = Group(dims="noise_model")
_STACK = Record(
    Stack,
    scales=_model.floats("vote_scale", "log-likelihood ratio that saturates", POSITIVE),
    weights=_model.floats("vote_weight", "weight of the vote", NON_NEGATIVE),
    offsets=floats("score_offset(label)", "added to the score of a whole curve"),
)
_kept = Group("kept_")
_PARTIAL = Record(
    PartialCalibration,
    {"kept_point": None, "kept_curve": None, "kept_stretch": N_STRETCHES},
    times=_kept.floats("times(kept_point)", "times of some training curves"),
    values=_kept.floats("values(kept_point, channel)", "their values", finite=False),
    lengths=_kept.count("lengths(kept_curve)", "each one's number of points"),
    labels=_kept.ints("labels(kept_curve)", "its label's position", index_of("label")),
    is_usual=_kept.bools(
        "usual(kept_stretch)", "1 if nearly all curves are read there"
    ),
    check=lambda kept: require(
        kept.lengths.sum() == len(kept.times), "kept_lengths must add up to kept_point"
    ),
)
_STACKED_RULE = Record(
    StackedRule,
    {"noise_model": None, "shared_time": None},
    members=Rows("family", OneOf("noise_families", "family", _FAMILIES)),
    scaling=Computed(lambda scope: scope.values["fits"][0].scaling),
    stack=_STACK,
    errors=_model.floats("validation_error", "held-out error rate", finite=False),
    best_density=ints(
        "density_model", "noise model behind score_samples", index_of("noise_model")
    ),
    full_length=floats("full_length", "number of points of a whole curve", POSITIVE),
    times=OrNone(
        floats("shared_times(shared_time)", "times to thin a finer grid to", INCREASING)
    ),
    partial=Since(4, OrNone(_PARTIAL, bools("has_kept", "1 if it keeps curves")), None),
    check=_check_rule,
)
