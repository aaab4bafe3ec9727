"""
More curves than fit in memory, with Dask
=========================================

EM needs only sums over the curves, and sums can be taken chunk by chunk. So a Dask
array is fitted as it is, and is never loaded whole.
"""

# %%
# Each chunk of these synthetic curves is made when it is needed. Yours might come from
# ``xarray.open_zarr`` or ``xarray.open_mfdataset``.
import dask
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp.plotting import plot_components

times = np.linspace(0, 60, 100)
shapes = np.array([2.0 * (times > 15), 3.0 * (times > 30), -1.5 * (times > 45)])


def read_chunk(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(shapes[rng.choice(3, 5_000, p=[0.5, 0.3, 0.2])], 0.5)


chunks = [
    da.from_delayed(dask.delayed(read_chunk)(seed), (5_000, len(times)), float)
    for seed in range(8)
]
curves = xr.DataArray(
    da.concatenate(chunks), dims=("curve", "time"), coords={"time": times}
)
print(curves.data)

# %%
# The start comes from a sample, and each EM iteration is then one pass over the chunks.
# They run on Dask's active scheduler: local threads here, or a cluster if you have
# opened a ``distributed.Client``. The plot draws a sample too.
model = MixRHLP(n_components=3, n_regimes=2, degree=0, random_state=0).fit(curves)
print(f"Weights, from {len(model.labels_):,} curves: {model.weights_.round(3)}")
fig = plot_components(model, curves)

# %%
# A result with a value for every point is as large as the data, so it stays lazy.
# Reduce it, or write it out with ``to_zarr``.
posterior = model.regime_posterior(curves)
print(posterior.data)

share = posterior.sel(regime=1).mean("curve").compute()
fig, ax = plt.subplots(figsize=(6.4, 2.8), layout="constrained")
share.plot(ax=ax)
labels = ax.set(title="", ylabel="share of curves\nin their second regime")
