"""Warn of fits that stopped short of what the curves hold, or the arguments ask."""

from itertools import chain
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._engine.cycles import IndividualTiming, caps_reached
from .._engine.paper import Fit, Independent, Settings
from .._input import Domain, arguments, warn_user

_MAX_NAMED_OWNERS = 3
_MAX_DEFAULT_N_INIT = 3  # the most that any estimator makes by default


def warn_of_limits(
    fits: list[Fit], settings: list[Settings], owners: list[str]
) -> None:
    """Warn of each EM that ran out of iterations, and once of each other limit."""
    unused = chain.from_iterable(map(_unused_arguments, fits, settings))
    for message in dict.fromkeys(unused):
        warn_user(message)
    reached: dict[tuple[str, int], list[str]] = {}
    for fit, asked, whose in zip(fits, settings, owners, strict=True):
        if not fit.converged:
            warn_user(
                f"EM did not converge on {whose} in max_iter={asked.stopping.max_iter} "
                "iterations. Raise max_iter or tol.",
                ConvergenceWarning,
            )
        _warn_of_empty_components(fit, asked, whose)
        for search in caps_reached(fit, asked).items():
            reached.setdefault(search, []).append(whose)
    for (name, cap), affected in reached.items():
        least, most = arguments.LIMITS[name]
        whose = ", ".join(affected[:_MAX_NAMED_OWNERS])
        if len(affected) > _MAX_NAMED_OWNERS:
            whose += f" and {len(affected) - _MAX_NAMED_OWNERS} more"
        remedies = [f"pass {name}={cap} to settle for it"]
        if cap < most:
            wider = range(least, min(2 * cap, most) + 1)
            remedies.insert(0, f"pass {name}={wider} to search further")
        if asked.noise == "independent" and asked.design is None:
            remedies.append('noise="auto" if the curves vary in timing or level')
        advice = ", or ".join(remedies)
        warn_user(
            f"The search for {name} ended at its cap of {cap} on {whose}, so there "
            f"may be more. {advice[0].upper()}{advice[1:]}."
        )


def warn_of_horizon(fits: list[Fit], given: Domain) -> None:
    """Warn of curves that go on past the last tick that the alignment HMM follows."""
    timing = fits[0].parameters.timing
    scaling = fits[0].scaling
    if not isinstance(timing, IndividualTiming) or not timing.hmms[0].early:
        return
    hmm = timing.hmms[0]
    if hmm.to_ticks(scaling.times(given.grid[-1:]))[0] >= hmm.horizon[1]:
        warn_user(
            f"X goes on for more than {hmm.horizon[1] * hmm.tick / 2:.0f} times "
            "the span of the training curves, and no change of regime is found after "
            "that. Cut X into single cycles, or fit on some that last as long."
        )


def _warn_of_empty_components(fit: Fit, settings: Settings, whose: str) -> None:
    asked = fit.parameters.n_components
    used = len(np.unique(fit.labels))
    if settings.is_flexible and used < asked:
        warn_user(
            f"Only {used} of the {asked} components of {whose} hold any curve. Leave "
            'n_components out to find how many there are, or pass noise="independent" '
            "to part the curves by their plain values."
        )


def _unused_arguments(fit: Fit, settings: Settings) -> list[str]:
    """Tell which arguments only the paper's model could have honoured."""
    if not settings.is_flexible:
        return []
    sizes = settings.sizes
    is_paper_model = isinstance(fit.parameters.noise, Independent)
    searched: list[Any] = [sizes.n_components]
    if not is_paper_model:
        searched += [sizes.n_regimes, sizes.degree]
    has_starts = is_paper_model or min(sizes.n_components or [1]) > 1
    reasons = {}
    if settings.gate_degree > 1:
        reasons["gate_degree"] = "a curve in its own time passes each regime once"
    if settings.criterion != "bic" and any(not s or len(s) > 1 for s in searched):
        reasons["criterion"] = (
            "gaps between the curves choose this model's components, and their mean "
            "curves its regimes"
        )
    if settings.n_init > _MAX_DEFAULT_N_INIT and not has_starts:
        reasons["n_init"] = (
            "this model makes random starts only for a given n_components above 1"
        )
    remedy = 'noise="independent"'
    if settings.timing == "individual":
        remedy = 'timing="common" and ' + remedy
    return [
        f"{name}={getattr(settings, name)!r} was not used: {reason}. Leave it out, or "
        f"pass {remedy} for the paper's model, which uses it."
        for name, reason in reasons.items()
    ]
