"""
From xarray to a saved model
============================

Names, units, dates and time zones go in with a ``DataArray``, come back on every
result, and are kept in the model's file.
"""

# %%
# These synthetic meters record one day. Offices draw power in working hours, and homes
# in the evening.
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from skfda_mixrhlp import MixRHLPClassifier, load_model, save_model
from skfda_mixrhlp.plotting import plot_regimes

times = pd.date_range("2024-03-01", periods=96, freq="15min", tz="Europe/Madrid")
profiles = {
    "home": 1 + 2 * ((times.hour >= 18) & (times.hour < 23)),
    "office": 1 + 4 * ((times.hour >= 8) & (times.hour < 17)),
}
kinds = ["home", "office"] * 20
power = xr.DataArray(
    np.random.default_rng(0).normal([profiles[kind] for kind in kinds], 0.4),
    dims=("meter", "time"),
    coords={"meter": [f"M{i:02}" for i in range(40)], "time": times},
    attrs={"long_name": "power", "units": "kW"},
)

clf = MixRHLPClassifier(random_state=0).fit(power, kinds)
fig = plot_regimes(clf, power, kinds, sharey=True)

# %%
# Results are selected by name, and their times are the input's.
changes = clf.change_points_.sel(label="office", component=0).dropna("change")
for change in changes.values:
    print(f"The offices change regime at {change:%H:%M %Z}")

# %%
# Results for each curve carry its name.
posterior = clf.regime_posterior(power)
print(posterior.sel(curve="M01", time="2024-03-01 12:00").to_series().round(3))

# %%
# Saving
# ------
# The file is netCDF, not a pickle, so loading it runs no code; see :doc:`/file_format`.
with TemporaryDirectory() as folder:
    path = Path(folder) / "meters.nc"
    save_model(clf, path)
    loaded = load_model(path)

is_same = np.allclose(loaded.predict_log_proba(power), clf.predict_log_proba(power))
print(f"The same probabilities: {is_same}")
table = loaded.summary().round({"level": 2, "noise": 2})
for column in "start", "end":
    table[column] = table[column].dt.strftime("%H:%M")
print(table.to_string(index=False))
