"""How the readers of a file say what is wrong with it."""

from typing import Any


class UnusableFileError(ValueError):
    """The file is foreign, newer or damaged; the message says so in full."""


def require(condition: Any, problem: str) -> None:
    """Refuse a file whose parts do not make a model."""
    if not condition:
        raise ValueError(problem)


def damaged(cause: str) -> UnusableFileError:
    """Say that a file of ours is not as it was saved."""
    return UnusableFileError(
        f"is damaged or inconsistent: {cause.rstrip('.')}. Restore it from a copy, or "
        "fit and save the model again."
    )
