"""Warn of fits that stopped short of what the curves may hold."""

from sklearn.exceptions import ConvergenceWarning

from .._engine.cycles import caps_reached
from .._engine.paper import Fit, Settings
from .._input import arguments, warn_user

_NAMED_OWNERS = 3


def warn_of_limits(
    fits: list[Fit], settings: list[Settings], owners: list[str]
) -> None:
    """Warn of each EM that ran out of iterations, and once of each cap on a size."""
    reached: dict[tuple[str, int], list[str]] = {}
    for fit, own, whose in zip(fits, settings, owners, strict=True):
        if not fit.converged:
            warn_user(
                f"EM did not converge on {whose} in max_iter={own.stopping.max_iter} "
                "iterations. Raise max_iter or tol.",
                ConvergenceWarning,
            )
        for search in caps_reached(fit, own).items():
            reached.setdefault(search, []).append(whose)
    for (name, cap), some in reached.items():
        least, most = arguments.LIMITS[name]
        whose = ", ".join(some[:_NAMED_OWNERS])
        if len(some) > _NAMED_OWNERS:
            whose += f" and {len(some) - _NAMED_OWNERS} more"
        remedies = [f"pass {name}={cap} to settle for it"]
        if cap < most:
            wider = range(least, min(2 * cap, most) + 1)
            remedies.insert(0, f"pass {name}={wider} to search further")
        if own.noise == "independent" and own.design is None:
            remedies.append('noise="auto" if the curves vary in timing or level')
        advice = ", or ".join(remedies)
        warn_user(
            f"The search for {name} ended at its cap of {cap} on {whose}, so there "
            f"may be more. {advice[0].upper()}{advice[1:]}."
        )
