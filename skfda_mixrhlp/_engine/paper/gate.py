"""The gate: multinomial logistic regression on time, fitted by Newton (IRLS)."""

import math

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import exp_of_negative, kernel, subroutine

_MAX_NEWTON_STEPS = 20
_MAX_HALVINGS = 40
_TOL_PER_POINT = 1e-8  # a smaller gain ends the iterations


def log_probabilities(gate: Floats, n_regimes: Ints, design: Floats) -> Floats:
    """Return log probabilities (component, regime, time); -inf for the padding."""
    shape = (*gate.shape[:2], design.shape[1])
    logs = np.full(shape, -np.inf)
    scratch = np.empty(shape[1:])
    gate = np.array(gate, order="C")
    for component, count in enumerate(n_regimes):
        _softmax(gate[component], count, design, logs[component], scratch)
    return logs


def fit_gate(gate: Floats, n_regimes: Ints, design: Floats, counts: Floats) -> Floats:
    """Raise the sum of counts times log probabilities, starting from `gate`."""
    gate = np.array(gate, order="C")
    work = np.empty((2, *counts.shape[1:]))
    for component, count in enumerate(n_regimes):
        if count > 1:
            size = (count - 1) * len(design)
            system = np.empty((size, size + 1))
            totals = counts[component].sum(axis=0)
            _newton(
                gate[component], count, design, counts[component], totals, work, system
            )
    return gate


def gate_from_cuts(cuts: Floats, widths: Floats, degree: int) -> Floats:
    """Return a gate that changes regime at each cut, over about its width."""
    gate = np.zeros((len(cuts) + 1, degree + 1))
    if degree > 0:
        gate[1:, 0] = np.cumsum(-cuts / widths)
        gate[1:, 1] = np.cumsum(1 / widths)
    return gate - gate[-1]


@kernel
def _softmax(
    gate: Floats, n_regimes: int, design: Floats, logs: Floats, probabilities: Floats
) -> None:
    """Fill in `logs` and `probabilities`, both (regime, time).

    `gate` is (regime, power), and `design` (power, time).
    """
    n_powers, n_times = design.shape
    peak, total = np.empty(n_times), np.empty(n_times)
    for r in range(n_regimes):
        for power in range(n_powers):
            weight = gate[r, power]
            is_last_power = power + 1 == n_powers
            for j in range(n_times):
                score = (logs[r, j] if power else 0.0) + weight * design[power, j]
                best = peak[j] if r + power else -np.inf
                logs[r, j] = score
                peak[j] = score if is_last_power & (score > best) else best
    for r in range(n_regimes):
        for j in range(n_times):
            logs[r, j] = score = logs[r, j] - peak[j]
            probabilities[r, j] = odds = exp_of_negative(score)
            total[j] = (total[j] if r else 0.0) + odds
    for j in range(n_times):
        peak[j] = math.log(total[j])
        total[j] = 1.0 / total[j]
    for r in range(n_regimes):
        for j in range(n_times):
            logs[r, j] -= peak[j]
            probabilities[r, j] *= total[j]


@kernel
def _newton(
    gate: Floats,
    n_regimes: int,
    design: Floats,
    counts: Floats,
    totals: Floats,
    work: Floats,
    system: Floats,
) -> None:
    """Take Newton steps on `gate` in place, halving any that does not gain.

    `gate` is (regime, power), `design` (power, time), `counts` (regime, time) and
    `totals` their sum over regimes. `work` (2, regime, time) and `system` (weight,
    weight + 1) are work space; the last regime's weights are held fixed.
    """
    n_powers, n_times = design.shape
    size = len(system)
    logs, probabilities = work[0], work[1]
    step = np.empty(size)
    accepted = np.empty(size)
    n_points = 0.0
    for j in range(n_times):
        n_points += totals[j]
    if n_points < 1e-12:
        return
    best = -np.inf
    n_steps = n_halvings = 0
    while True:
        _softmax(gate, n_regimes, design, logs, probabilities)
        objective = 0.0
        for r in range(n_regimes):
            for j in range(n_times):
                objective += counts[r, j] * logs[r, j]
        if n_steps == 0 or objective > best:
            if n_steps == _MAX_NEWTON_STEPS:
                return
            if objective - best < _TOL_PER_POINT * n_points:
                return
            best = objective
            n_steps = n_steps + 1
            n_halvings = 0
            _fill_newton_system(design, counts, totals, probabilities, system)
            if not _solve(system, 1e-13 * n_points, step) > _TOL_PER_POINT * n_points:
                return
            for a in range(size):
                accepted[a] = gate[a // n_powers, a % n_powers]
        else:
            n_halvings += 1
        gave_up = n_halvings > _MAX_HALVINGS
        for a in range(size):
            move = 0.0 if gave_up else step[a]
            gate[a // n_powers, a % n_powers] = accepted[a] + move
            step[a] *= 0.5
        if gave_up:
            return


@subroutine
def _fill_newton_system(
    design: Floats,
    counts: Floats,
    totals: Floats,
    probabilities: Floats,
    system: Floats,
) -> None:
    """Write minus the Hessian's upper triangle, and the gradient as a last column."""
    n_powers, n_times = design.shape
    size = len(system)
    weighted = np.empty(n_times)
    for a in range(size):
        r, power = a // n_powers, a % n_powers
        gradient = 0.0
        for j in range(n_times):
            weighted[j] = totals[j] * probabilities[r, j] * design[power, j]
            gradient += counts[r, j] * design[power, j] - weighted[j]
        system[a, size] = gradient
        for b in range(a, size):
            other, other_power = b // n_powers, b % n_powers
            same = 1.0 if other == r else 0.0
            curvature = 0.0
            for j in range(n_times):
                slope = same - probabilities[other, j]
                curvature += weighted[j] * slope * design[other_power, j]
            system[a, b] = curvature


@subroutine
def _solve(system: Floats, ridge: float, step: Floats) -> float:
    """Solve by symmetric elimination, and return twice the predicted gain.

    Written out because LAPACK through numba takes seconds to compile, and raises
    on the singular systems that abrupt changes produce.
    """
    size = len(system)
    gain = 0.0
    for a in range(size):
        system[a, a] = abs(system[a, a]) + ridge
        for b in range(a + 1, size):
            factor = system[a, b] / system[a, a]
            for c in range(b, size + 1):
                system[b, c] -= factor * system[a, c]
        gain += system[a, size] * system[a, size] / system[a, a]
    for back in range(size):
        a = size - 1 - back
        value = system[a, size]
        for b in range(a + 1, size):
            value -= system[a, b] * step[b]
        step[a] = value / system[a, a]
    return gain
