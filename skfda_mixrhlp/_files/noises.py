"""Each kind of noise that a mixture may have."""

import numpy as np

from .._engine.cycles import FREEDOMS, NO_OUTLIERS, Profile, Variation
from .._engine.paper import Correlation, Independent, Noise
from .checks import (
    INCREASING,
    MAGNITUDE,
    MODERATE,
    POSITIVE,
    SCALE,
    SHARE,
    Check,
    between,
    must,
)
from .errors import require
from .fields import Computed, Field, Group, Scope, floats
from .reader import Reader
from .records import Converted, OneOf, OrNone, Record, Rows, Since

_ASKED_NOISES = ("independent", "correlated", "auto")
# The kernels raise to the power of Student's density by squaring.
_KNOWN_FREEDOM = must(f"be one of {FREEDOMS}", lambda freedom: freedom in FREEDOMS)


def _below_one(least: float = 0) -> Check:
    """Require a share that leaves something for ordinary, white noise."""
    return must(f"be {least} or more, and below 1", lambda share: least <= share < 1)


def _check_correlation(noise: Correlation) -> None:
    n_splines = len(noise.loadings)
    is_sorted = (np.diff(noise.knots) >= 0).all()
    require(
        noise.rank == 0
        or (n_splines < len(noise.knots) <= 2 * n_splines and is_sorted),
        "scaled_knots must ascend, and be as many as n_splines needs",
    )


def _check_variation(noise: Variation) -> None:
    knots = noise.profiles[0].knots
    require(
        noise.modes.size == 0
        or all(np.array_equal(profile.knots, knots) for profile in noise.profiles),
        "components that have modes must have the same knots",
    )


_INDEPENDENT = Record(
    Independent,
    outlier_rate=floats("outlier_rate(independent)", "share of outliers", _below_one()),
)

_row = Group(dims="mixture")
_CORRELATION = Record(
    Correlation,
    {
        "knot": _row.count("n_knots", "number of knots of the random effects", least=0),
        "spline": _row.count("n_splines", "number of their B-splines", least=0),
        "factor": _row.count("n_factors", "number of random effects", least=0),
    },
    knots=_row.floats("scaled_knots(knot)", "knots of the random effects, scaled"),
    loadings=_row.floats(
        "scaled_loadings(spline, channel, factor)", "B-spline coefficients of effects"
    ),
    serial_share=_row.floats("serial_share", "share of noise that is serial", SHARE),
    serial_range=_row.floats(
        "scaled_serial_range", "time for a fall in correlation of 1/e", POSITIVE
    ),
    check=_check_correlation,
)

_row = Group("variation_", "variation")
_component = Group("variation_", "variation component")
# In format 2, all components shared their knots.
_N_KNOTS = Since(
    3,
    _component.count("profile_n_knots", "number of a component's knots"),
    before=_row.count("n_knots", "number of shared knots"),
)
_KNOTS = Since(
    3,
    _component.floats("profile_knots(variation_knot)", "knots", MODERATE, INCREASING),
    before=_row.floats("knots(variation_knot)", "shared knots", MODERATE, INCREASING),
)
_PROFILE = Record(
    Profile,
    {"variation_knot": _N_KNOTS},
    knots=_KNOTS,
    detail=_component.floats(
        "detail(variation_knot, channel)", "added to the regimes' mean", MODERATE
    ),
    variance_factors=_component.floats(
        "unevenness(variation_knot, channel)", "factor of the regimes' variance", SCALE
    ),
)
_VARIATION = Record(
    Variation,
    {
        "mode": _row.count("n_modes", "number of smooth modes", least=0),
        "variation_knot": lambda scope: len(scope.values["profiles"][0].knots),
    },
    name=Converted(
        _row.ints("asked", "noise: 0 independent, 1 correlated, 2 auto", between(0, 2)),
        to_file=_ASKED_NOISES.index,
        from_file=lambda position: _ASKED_NOISES[position],
    ),
    profiles=Rows("component", _PROFILE, tuple),
    level=_row.floats("level(channel)", "standard deviation of levels", MAGNITUDE),
    gain=_row.floats("gain(channel)", "standard deviation of gains", MAGNITUDE),
    pivot=Since(
        3,
        _row.floats("pivot(channel)", "value that a gain leaves as it is", MODERATE),
        before=Computed(lambda scope: np.zeros(scope.length("channel"))),
    ),
    modes=_row.floats("modes(variation_knot, channel, mode)", "smooth modes", MODERATE),
    blur=_row.floats("blur(channel)", "further white variance", MAGNITUDE),
    serial_share=_row.floats("serial_share", "serial share of variance", _below_one()),
    serial_range=_row.floats(
        "serial_range", "time for a fall in correlation of 1/e", SCALE
    ),
    freedom=_row.ints("freedom", "degrees of freedom; 0 for Gauss", _KNOWN_FREEDOM),
    outlier_rate=_row.floats(
        "outlier_rate", "share of outliers; 1e-30 for none", _below_one(NO_OUTLIERS)
    ),
    nugget=Since(
        4,
        OrNone(
            _row.floats(
                "nugget(channel)", "white variance added in densities", MAGNITUDE
            ),
            _row.bools("has_nugget", "1 if a classifier regularised it"),
        ),
        before=None,
    ),
    check=_check_variation,
)


class _NoiseOfFormat1(Field):
    """All of a file's mixtures had the same kind, and there were no outliers."""

    def read(self, reader: Reader, scope: Scope) -> Noise:
        if reader.has("serial_share"):
            return _CORRELATION.read(reader, scope)
        return Independent()


_KINDS = {
    "independent": _INDEPENDENT,
    "correlated": _CORRELATION,
    "variation": _VARIATION,
}
NOISE = Since(
    2, OneOf("noises", "mixture", _KINDS, {"correlated": "mixture"}), _NoiseOfFormat1()
)
