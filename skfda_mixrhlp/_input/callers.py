"""Look up the call stack, for what scikit-learn does to arguments without a trace."""

import inspect
from collections.abc import Iterator
from types import FrameType


def callers() -> Iterator[tuple[str, FrameType]]:
    """Yield each caller's subpackage, such as "sklearn.ensemble", and its frame."""
    frame = inspect.currentframe()
    while frame is not None:
        yield ".".join(frame.f_globals.get("__name__", "").split(".")[:2]), frame
        frame = frame.f_back


def is_cross_validating() -> bool:
    """Tell whether the curves at hand may be a fold that scikit-learn has cut."""
    splitters = "sklearn.model_selection", "sklearn.calibration"
    return any(module in splitters for module, _ in callers())
