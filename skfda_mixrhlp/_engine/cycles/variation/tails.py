"""The law of a standardised error: Gauss's or Student's."""

from math import exp, lgamma, log2, pi, sqrt

from ...runtime import exp_of_negative, subroutine

# Degrees of freedom; 0 is Gauss. Student's density then takes at most three squarings.
FREEDOMS = (0, 3, 7, 15)


def density_constants(freedom: int) -> tuple[float, float, float]:
    """Return the density's height, and the last arguments of `unnormalised_density`."""
    if not freedom:
        return 1 / sqrt(2 * pi), 0.0, 0.0
    height = exp(lgamma((freedom + 1) / 2) - lgamma(freedom / 2)) / sqrt(freedom * pi)
    return height, 1 / freedom, log2((freedom + 1) / 2)


@subroutine
def unnormalised_density(
    error: float, variance: float, tail: float, n_squarings: float
) -> tuple[float, float]:
    """Return the density over its height, and the square as it counts in a variance.

    `tail` is 1 / freedom, or 0 for Gauss. Student's power is taken by `n_squarings`.
    """
    # No division waits on another, and the last is one that callers make anyway.
    square = error * error
    inverse_std = sqrt(variance) * (1.0 / variance)
    if tail == 0:
        square *= 1.0 / variance
        return exp_of_negative(-0.5 * square) * inverse_std, square
    share = 1.0 / (variance + tail * square)
    power = variance * share
    power *= power if power > 1e-18 else 0.0  # subnormal numbers are slow
    power *= power if n_squarings > 1.5 else 1.0
    power *= power if n_squarings > 2.5 else 1.0
    return power * inverse_std, (1.0 + tail) * square * share
