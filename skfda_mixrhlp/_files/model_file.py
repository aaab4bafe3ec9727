"""Save and load fitted estimators."""

import io
import os
from typing import Any, BinaryIO

import h5py
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .atomic import write_atomically
from .errors import UnusableFileError, damaged
from .estimators import ESTIMATORS, read_estimator, write_estimator
from .reader import Reader
from .seal import check_seal, sealed
from .writer import Writer

# What h5py, NumPy and scikit-fda raise on contents that make no sense to them.
_ERRORS_OF_BAD_CONTENTS = (
    ArithmeticError,
    AttributeError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def save_model(model: BaseEstimator, path: str | os.PathLike[str]) -> None:
    """Save a fitted estimator as a netCDF file.

    Unlike a pickle, the file runs no code when it is loaded, later releases will
    read it, and :func:`xarray.open_dataset` opens it. If saving fails, any file
    that was at `path` is left as it was.

    Parameters
    ----------
    model : estimator
        A fitted :class:`MixRHLP`, :class:`RegressionMixture`,
        :class:`MixRHLPClassifier`, :class:`RegressionMixtureClassifier`,
        :class:`RHLPFeatures`, :class:`LocalShapes`, :class:`RHLPRegistration`,
        :class:`RHLPMonitor` or :class:`CycleFinder`.
    path : str or path-like
        The file to write, by convention ``*.nc``.

    Raises
    ------
    NotFittedError
        If `model` is not fitted.
    TypeError
        If `model` is of another class, a subclass included, or has a basis or
        another setting that the format cannot hold.

    See Also
    --------
    load_model : Read the file back.

    Examples
    --------
    >>> import tempfile
    >>> import xarray as xr
    >>> from skfda_mixrhlp import MixRHLP, datasets, save_model
    >>> fd, y = datasets.make_regime_curves(40, random_state=0)
    >>> model = MixRHLP(1, 3, 0, random_state=0).fit(fd[y == 1])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(model, f"{folder}/model.nc")
    ...     contents = xr.load_dataset(f"{folder}/model.nc")
    >>> contents.regime_probabilities.dims
    ('component', 'regime', 'time')
    """
    if type(model) not in ESTIMATORS:
        names = ", ".join(cls.__name__ for cls in ESTIMATORS)
        raise TypeError(
            f"model must be exactly one of {names}; got a "
            f"{type(model).__name__}. The call is save_model(model, path). A file "
            "holds no code, so pickle a subclass or a Pipeline instead."
        )
    check_is_fitted(model)
    name = _name_of(path)
    writer = Writer()
    write_estimator(writer, model)
    contents = sealed(writer.to_netcdf())
    try:
        _load(io.BytesIO(contents))
    except UnusableFileError as error:
        raise ValueError(
            f"model was not saved, since it would not load: {error.__cause__}. If its "
            "fitted attributes were changed, fit it again."
        ) from error
    write_atomically(name, contents)


def load_model(path: str | os.PathLike[str]) -> Any:
    """Load an estimator that :func:`save_model` saved.

    No code from the file is run.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    estimator
        It predicts exactly as the saved one did, and has its settings and fitted
        attributes.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is truncated, damaged, inconsistent, not a model file, or in a
        newer format.

    See Also
    --------
    save_model : Write such a file.

    Examples
    --------
    >>> import tempfile
    >>> from skfda_mixrhlp import MixRHLPClassifier, datasets, load_model, save_model
    >>> fd, y = datasets.make_regime_curves(40, random_state=0)
    >>> clf = MixRHLPClassifier(1, 3, 0, noise="independent").fit(fd, y)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(clf, f"{folder}/classifier.nc")
    ...     loaded = load_model(f"{folder}/classifier.nc")
    >>> bool((loaded.predict_proba(fd) == clf.predict_proba(fd)).all())
    True
    """
    name = _name_of(path)
    with open(name, "rb") as file:
        try:
            return _load(file)
        except UnusableFileError as error:
            raise ValueError(f"{name!r} {error}") from error.__cause__


def _name_of(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(
            f"path must be a str or a path-like object; got a {type(path).__name__}."
        )
    return os.fsdecode(path)


def _load(file: BinaryIO) -> Any:
    check_seal(file)
    n_bytes = file.seek(0, os.SEEK_END)
    try:
        with h5py.File(file, "r") as contents:
            reader = Reader(contents, n_bytes)
            reader.check_format()
            model = read_estimator(reader)
            # Last, so that a more telling complaint comes first.
            reader.check_checksum()
    except UnusableFileError:
        raise
    except KeyError as error:
        raise damaged(f"an entry is missing or unknown: {error}") from error
    except _ERRORS_OF_BAD_CONTENTS as error:
        raise damaged(str(error)) from error
    return model
