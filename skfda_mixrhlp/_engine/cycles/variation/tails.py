"""The law of a standardised error: Gauss's or Student's."""

from math import exp, lgamma, log2, pi, sqrt

from ...runtime import exp_of_negative, subroutine

# Degrees of freedom; 0 is Gauss. Student's density then takes at most three squarings.
FREEDOMS = (0, 3, 7, 15)


def law_of(freedom: int) -> tuple[float, float, float]:
    """Return the density's height, and the arguments of `fall_off`."""
    if not freedom:
        return 1 / sqrt(2 * pi), 0.0, 0.0
    height = exp(lgamma((freedom + 1) / 2) - lgamma(freedom / 2)) / sqrt(freedom * pi)
    return height, 1 / freedom, log2((freedom + 1) / 2)


@subroutine
def fall_off(
    error: float, variance: float, tail: float, n_squarings: float
) -> tuple[float, float]:
    """Return the density over its height, and the square as it counts in a variance."""
    # No division waits on another, and the last is one that callers make anyway.
    square, narrowness = error * error, sqrt(variance) * (1.0 / variance)
    if tail == 0:
        square *= 1.0 / variance
        return exp_of_negative(-0.5 * square) * narrowness, square
    share = 1.0 / (variance + tail * square)
    power = variance * share
    power *= power if power > 1e-18 else 0.0  # subnormal numbers are slow
    power *= power if n_squarings > 1.5 else 1.0
    power *= power if n_squarings > 2.5 else 1.0
    return power * narrowness, (1.0 + tail) * square * share
