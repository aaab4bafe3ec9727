"""The exact parameters of a mixture, as a row along the dimension `mixture`."""

import numpy as np

from .._engine.cycles import CompleteCommonTiming, Variation
from .._engine.data import Design
from .._engine.paper import Parameters, Powers
from .._input.arguments import LIMITS
from .._input.regression_basis import design_of
from .._typing import Floats
from .checks import HUGE, SHARE, SUM_TO_ONE, must
from .errors import require
from .fields import Computed, Group, Scope
from .noises import NOISE
from .records import Record
from .timings import TIMING


def _design(scope: Scope) -> Design:
    """Return the design of the scope's basis, or without one of a polynomial."""
    basis = scope.values["basis"]
    n_functions = scope.length("function")
    if basis is None:
        most = LIMITS["degree"][1] + 1
        require(n_functions <= most, f"n_functions must be from 1 to {most}")
        return Powers(n_functions - 1)
    require(n_functions == basis.n_basis, f"n_functions must be {basis.n_basis}")
    return design_of(basis, scope.values["scaling"])


def _is_positive_definite(matrices: Floats) -> bool:
    is_symmetric = np.allclose(matrices, matrices.mT)
    return is_symmetric and bool((np.linalg.eigvalsh(matrices) > 0).all())


def _check_mixture(mixture: Parameters) -> None:
    noise = mixture.noise
    if not isinstance(noise, Variation):
        require(
            not isinstance(mixture.timing, CompleteCommonTiming),
            "a timetable needs the noise 'variation'",
        )
        return
    # Regimes may be finite, and yet overflow on their way into the kernels.
    for k, profile in enumerate(noise.profiles):
        with np.errstate(all="ignore"):
            tables = noise.component(k).tables(mixture.component(k), profile.knots)
        require(
            all((abs(table) < HUGE**2).all() for table in tables)
            and (tables.white > HUGE**-2).all(),
            "the regimes give a mean or a variance that is out of range",
        )


_mixture = Group(dims="mixture")
PARAMETERS = Record(
    Parameters,
    {
        "component": _mixture.count("n_components", "number of components"),
        "regime": _mixture.count("n_regime_slots", "number of regimes, with padding"),
        "gate_power": _mixture.count("n_gate_powers", "number of terms of the gate"),
        "function": _mixture.count("n_functions", "number of regressors"),
        "other_channel": lambda scope: scope.length("channel"),
    },
    design=Computed(_design),
    weights=_mixture.floats(
        "component_weights(component)", "proportions", SHARE, SUM_TO_ONE
    ),
    n_regimes=_mixture.count(
        "n_regimes(component)", "number of regimes", most="regime"
    ),
    gate=_mixture.floats(
        "scaled_gate(component, regime, gate_power)",
        "gate, in rising powers of scaled time",
    ),
    coefficients=_mixture.floats(
        "scaled_coefficients(component, regime, channel, function)",
        "regression coefficients, scaled",
    ),
    covariances=_mixture.floats(
        "scaled_covariances(component, regime, channel, other_channel)",
        "noise covariances, scaled",
        must("be positive, or symmetric positive definite", _is_positive_definite),
    ),
    noise=NOISE,
    timing=TIMING,
    check=_check_mixture,
)
