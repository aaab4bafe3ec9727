"""Warn at the user's own line, however deep the call."""

import inspect
import warnings


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    package = __name__.partition(".")[0]
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
