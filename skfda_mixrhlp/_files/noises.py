"""Each kind of noise. A reader is given the rest of its mixture's parameters."""

import numpy as np

from .._engine.cycles import FREEDOMS, NO_OUTLIERS, Profile, Variation
from .._engine.paper import Correlation, Independent, Noise, Parameters
from .errors import require
from .kinds import Kind, Kinds
from .reader import Reader
from .schema import ASKED_NOISES, HUGE
from .writer import Writer, padded


def _write_independent(writer: Writer, noise: Independent) -> None:
    writer.append(outlier_rate=noise.outlier_rate)


def _independent(reader: Reader, row: int, mixture: Parameters) -> Independent:
    return Independent(_share(reader, "outlier_rate", row))


def _write_correlation(writer: Writer, correlation: Correlation) -> None:
    writer.append(
        n_knots=len(correlation.knots),
        n_splines=len(correlation.loadings),
        n_factors=correlation.rank,
        scaled_knots=correlation.knots,
        scaled_loadings=correlation.loadings,
        serial_share=correlation.serial_share,
        scaled_serial_range=correlation.serial_range,
    )


def _correlation(reader: Reader, row: int, mixture: Parameters) -> Correlation:
    n_knots, n_splines, n_factors = (
        reader.count(name, row, 0) for name in ("n_knots", "n_splines", "n_factors")
    )
    knots = reader.part("scaled_knots", row, n_knots)
    require(
        n_factors == 0
        or (n_splines < n_knots <= 2 * n_splines and (np.diff(knots) >= 0).all()),
        "scaled_knots must ascend, and be as many as n_splines needs",
    )
    shape = n_splines, mixture.n_channels, n_factors
    return Correlation(
        knots=knots,
        loadings=reader.part("scaled_loadings", row, *shape),
        serial_share=float(reader.between(0, 1, "serial_share", row)),
        serial_range=float(reader.positive("scaled_serial_range", row)),
    )


def _write_variation(writer: Writer, noise: Variation) -> None:
    knots, details, unevenness = map(list, zip(*noise.profiles, strict=True))
    writer.append(
        variation_asked=ASKED_NOISES.index(noise.name),
        variation_profile_n_knots=[len(own) for own in knots],
        variation_n_modes=noise.modes.shape[2],
        variation_profile_knots=padded(knots),
        variation_detail=padded(details),
        variation_unevenness=padded(unevenness),
        variation_level=noise.level,
        variation_gain=noise.gain,
        variation_pivot=noise.pivot,
        variation_modes=noise.modes,
        variation_blur=noise.blur,
        variation_serial_share=noise.serial_share,
        variation_serial_range=noise.serial_range,
        variation_freedom=noise.freedom,
        variation_outlier_rate=noise.outlier_rate,
    )


def _profile(reader: Reader, row: tuple[int, int], n_channels: int) -> Profile:
    is_shared = reader.version < 3  # all components had the same knots
    stem, own = ("variation", row[0]) if is_shared else ("variation_profile", row)
    shape = reader.count(f"{stem}_n_knots", own), n_channels
    knots = reader.between(-HUGE, HUGE, f"{stem}_knots", own, shape[0])
    require((np.diff(knots) > 0).all(), f"{stem}_knots must ascend")
    return Profile(
        knots,
        reader.between(-HUGE, HUGE, "variation_detail", row, *shape),
        reader.between(1 / HUGE, HUGE, "variation_unevenness", row, *shape),
    )


def _variation(reader: Reader, row: int, mixture: Parameters) -> Variation:
    n_channels, components = mixture.n_channels, range(mixture.n_components)
    profiles = tuple(_profile(reader, (row, k), n_channels) for k in components)
    # The kernels raise to the power of Student's density by squaring.
    freedom = reader.count("variation_freedom", row, 0)
    require(freedom in FREEDOMS, f"variation_freedom must be one of {FREEDOMS}")
    knots, n_modes = profiles[0].knots, reader.count("variation_n_modes", row, 0)
    require(
        n_modes == 0 or all(np.array_equal(own.knots, knots) for own in profiles),
        "components that have modes must have the same knots",
    )
    modes = np.zeros((len(knots), n_channels, 0))
    if len(reader.whole("variation_modes")) and n_modes:
        modes = reader.between(
            -HUGE, HUGE, "variation_modes", row, *modes.shape[:2], n_modes
        )
    asked = reader.count("variation_asked", row, 0, len(ASKED_NOISES) - 1)
    noise = Variation(
        name=ASKED_NOISES[asked],
        profiles=profiles,
        level=reader.between(0, HUGE, "variation_level", row, n_channels),
        gain=reader.between(0, HUGE, "variation_gain", row, n_channels),
        pivot=reader.between(-HUGE, HUGE, "variation_pivot", row, n_channels),
        modes=modes,
        blur=reader.between(0, HUGE, "variation_blur", row, n_channels),
        serial_share=_share(reader, "variation_serial_share", row),
        serial_range=float(
            reader.between(1 / HUGE, HUGE, "variation_serial_range", row)
        ),
        freedom=freedom,
        outlier_rate=_share(reader, "variation_outlier_rate", row, NO_OUTLIERS),
    )
    _check_tables(noise, mixture)
    return noise


def _check_tables(noise: Variation, mixture: Parameters) -> None:
    """Refuse regimes that are finite, but overflow on their way into the kernels."""
    for k in range(mixture.n_components):
        with np.errstate(all="ignore"):
            tables = noise.component(k).tables(
                mixture.component(k), noise.profiles[k].knots
            )
        require(
            all((abs(table) < HUGE**2).all() for table in tables)
            and (tables.white > HUGE**-2).all(),
            "the regimes give a mean or a variance that is out of range",
        )


def _share(reader: Reader, name: str, row: int, least: float = 0) -> float:
    """Return a share that leaves something for ordinary, white noise."""
    share = float(reader.part(name, row))
    require(least <= share < 1, f"{name} must be {least} or more, and below 1")
    return share


NOISES = Kinds[Noise](
    "noises",
    independent=Kind(Independent, _write_independent, _independent),
    correlated=Kind(Correlation, _write_correlation, _correlation),
    variation=Kind(Variation, _write_variation, _variation),
)
