"""An estimator's constructor arguments."""

from collections.abc import Mapping
from typing import Any

from skfda.representation.basis import Basis

from .bases import decode_basis, encode_basis, is_basis
from .errors import require
from .values import decode, encode


def encode_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `json` can write, or name the setting that cannot be kept."""
    return {name: encode_setting(name, value) for name, value in settings.items()}


def encode_setting(name: str, value: Any) -> Any:
    """Return one setting as JSON."""
    try:
        return encode_basis(value) if isinstance(value, Basis) else encode(value)
    except TypeError as error:
        raise TypeError(
            f"{name} cannot be saved: {error}. Use another value, or pickle the model."
        ) from None


def decode_settings(stored: Any, estimator: Any) -> dict[str, Any]:
    """Undo `encode_settings`, for arguments that an estimator takes."""
    require(isinstance(stored, dict), "settings must be given by name")
    unknown = sorted(set(stored) - set(estimator.get_params(deep=False)))
    require(not unknown, f"{type(estimator).__name__} has no settings {unknown}")
    return {
        name: decode_basis(value) if is_basis(value) else decode(value)
        for name, value in stored.items()
    }
