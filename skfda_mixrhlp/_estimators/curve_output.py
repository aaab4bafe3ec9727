"""Give transformed curves back in the container that scikit-learn asks for."""

from collections import Counter
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from skfda.representation import FData
from sklearn import get_config
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._input import TIME_NOTE, Domain, Layout, arguments, is_bare_array
from .._output import to_fdatagrid
from .._typing import Floats

_CONTAINERS = ["default", "pandas", "polars"]


class OutputSetting:
    """Reads what `set_output` asked for; scikit-learn has no public way to tell."""

    @property
    def _container(self) -> str | None:
        return getattr(self, "_sklearn_output_config", {}).get("transform")


class FeatureTransformerMixin(OutputSetting, TransformerMixin):
    """For a transformer that returns a row of named features for each curve."""

    def _with_curve_names(
        self, rows: Floats, X: Any, layout: Layout
    ) -> Floats | pd.DataFrame:
        # scikit-learn would take an index from pandas input only.
        container = self._container or get_config()["transform_output"]
        if container != "pandas" or layout.curve_names is None:
            return rows
        return pd.DataFrame(rows, row_index(X, layout), self.get_feature_names_out())


class CurveTransformerMixin(
    OutputSetting,
    TransformerMixin,
    auto_wrap_output_keys=None,  # type: ignore[call-arg]
):
    """For a transformer that returns curves, which scikit-learn cannot wrap.

    A subclass also passes ``auto_wrap_output_keys=None``.
    """

    _domain: Domain

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose what `transform` returns.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            "pandas" and "polars" give a table with a row for each curve, and a column
            for each time and channel. None changes nothing.

        Returns
        -------
        self
        """
        if transform is not None:
            # Under this name, `clone` keeps it.
            chosen = arguments.option("transform", transform, _CONTAINERS)
            self._sklearn_output_config = {"transform": chosen}
        return self

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Name the columns of the transformed curves.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the training columns.

        Returns
        -------
        ndarray of str objects
            The names of the training columns, or else their times, or else x0, x1,
            ... With several channels, each time's channels follow one another.
        """
        check_is_fitted(self)
        domain = self._domain
        names = _column_names(domain)
        # A table of several channels has a column for each time and channel.
        headers = set(_for_each_channel(names, domain)) if domain.has_channels else None
        if input_features is not None and set(input_features) != headers:
            given = list(input_features)
            if domain.column_names is not None and given != names:
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(given) != len(names):
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({len(names)}), got {len(given)}."
                )
            names = given
        return _for_each_channel(names, domain)

    def _as_output(self, values: Floats, times: Floats, X: Any, layout: Layout) -> Any:
        """Wrap the (curve, time, channel) values that were made from X."""
        domain = layout.domain
        container = self._container
        # The global setting leaves curves to the scikit-fda steps that follow.
        if container is None and not isinstance(X, FData):
            container = get_config()["transform_output"]
        is_table = container in ("pandas", "polars")
        if not (is_table or (is_bare_array(X) and domain.columns is not None)):
            names = layout.sample_names
            return to_fdatagrid(values, domain, sample_names=names, times=times)
        if domain.columns is None:
            domain = replace(domain, grid=times, columns=times)
        values = values[:, np.searchsorted(times, _columns(domain))]
        if not is_table:
            return values if domain.has_channels else values[..., 0]
        is_as_at_fit = np.array_equal(_columns(domain), _columns(self._domain))
        shown = self._domain if is_as_at_fit else domain
        stems = _column_names(shown)
        rows = values.reshape(len(values), -1)
        if container == "pandas":
            headers = _for_each_channel(stems, shown).tolist()
            table = pd.DataFrame(rows, row_index(X, layout), headers, copy=False)
            if shown.time_type.kind == "datetime":
                table.attrs[TIME_NOTE] = shown.time_type.argument_name(None)
            return table
        import polars

        headers = _for_each_channel(_distinct(stems), shown).tolist()
        return polars.DataFrame(rows, schema=headers, orient="row")


def row_index(X: Any, layout: Layout) -> pd.Index | None:
    """Return the index for a table that has a row for each curve of X."""
    names = layout.curve_names
    if isinstance(X, pd.DataFrame | pd.Series) and len(X) == layout.n_curves:
        return X.index
    if names is None or isinstance(names, pd.Index):
        return names
    return pd.Index(names, tupleize_cols=False)


def _columns(domain: Domain) -> Floats:
    return domain.grid if domain.columns is None else domain.columns


def _column_names(domain: Domain) -> list[str]:
    """Name the columns so that the next step reads the same times from them."""
    columns = _columns(domain)
    if domain.column_names is not None:
        return list(domain.column_names)
    if domain.has_default_times:
        return [f"x{place}" for place in np.searchsorted(domain.grid, columns)]
    return [str(time) for time in domain.to_user_index(columns)]


def _distinct(names: list[str]) -> list[str]:
    """Tell repeated times apart, as polars does when it reads a file."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        distinct.append(f"{name}_duplicated_{seen[name] - 1}" if seen[name] else name)
        seen[name] += 1
    return distinct


def _for_each_channel(names: list[str], domain: Domain) -> NDArray[Any]:
    if domain.has_channels:
        names = [name + end for name in names for end in channel_suffixes(domain)]
    return np.array(names, dtype=object)


def channel_suffixes(domain: Domain) -> list[str]:
    """Return what tells the channels apart in the names of features."""
    if not domain.has_channels:
        return [""]
    given = domain.names.coordinates or [None] * domain.n_channels
    suffixes = [f"_{name or position}" for position, name in enumerate(given)]
    if len(set(suffixes)) < len(suffixes):
        return [f"_{position}" for position in range(len(suffixes))]
    return suffixes
