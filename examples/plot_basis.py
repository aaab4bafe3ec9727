"""
The RHLP basis against splines
==============================

A spline has to ring around a jump. An :class:`~skfda_mixrhlp.RHLPBasis` has the jump
built in, so it comes closer to the truth with as many coefficients.
"""

# %%
# Each of these curves jumps twice at the same times, between lines of its own.
import matplotlib.pyplot as plt
import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation.basis import BSplineBasis

from skfda_mixrhlp import MixRHLP

rng = np.random.default_rng(0)
times = np.linspace(0, 10, 200)
piece = np.searchsorted([3, 7], times)
levels = rng.normal([0, 4, 1], 0.3, size=(40, 3))
slopes = rng.normal([0.3, -0.3, 0.2], 0.05, size=(40, 3))
truth = levels[:, piece] + slopes[:, piece] * (times - np.array([1.5, 5, 8.5])[piece])
fd = FDataGrid(rng.normal(truth, 0.4), times)

# %%
# A fitted model has a basis for each component, and ``transform`` projects each curve
# on its own component's.
model = MixRHLP(n_components=1, n_regimes=3, degree=2, random_state=0).fit(fd)
basis = model.bases_[0]
splines = BSplineBasis(fd.domain_range, n_basis=basis.n_basis)
denoised = {
    "RHLP basis": model.transform(fd),
    "B-splines": fd.to_basis(splines).to_grid(times),
}

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, (name, curves) in zip(axes, denoised.items(), strict=True):
    values = curves.data_matrix[..., 0]
    error = np.sqrt(np.mean((values - truth) ** 2))
    print(f"{name}: {basis.n_basis} coefficients, RMS error {error:.3f}")
    ax.plot(times, fd.data_matrix[0], ".", color="0.75", label="observed")
    ax.plot(times, values[0], color="#0072b2", linewidth=2.5, label="denoised")
    ax.plot(times, truth[0], "k--", linewidth=1, label="truth")
    ax.set(title=name, xlabel="time")
legend = axes[0].legend()

# %%
# Its functions are each regime's probability times the polynomials.
fig, axes = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
for ax, name, each in zip(axes, denoised, [basis, splines], strict=True):
    ax.plot(times, each(times)[..., 0].T)
    ax.set(title=name, xlabel="time")

# %%
# It is a scikit-fda ``Basis`` like any other, so principal components keep the jumps
# too.
fpca = FPCA(n_components=3).fit(fd.to_basis(basis))
fig, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
ax.plot(times, fpca.components_(times)[..., 0].T)
labels = ax.set(title="The first three principal components", xlabel="time")
