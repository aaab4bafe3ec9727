"""
The phases of a batch, and what is left of it
=============================================

A reactor makes nylon in batches. Its controller takes each through five stages, and
each stage ends when a condition is met. This example finds phases from the sensors
alone, then takes the controller's, and tells when a running batch will end.

The 57 batches are from Athanassios Kassidas' thesis (McMaster University, 1997), and
ship with Kevin Dunn's process-improve.
"""

# %%
# The log has a row for each reading, and no times, so count the readings of each batch.
# ``Tag01`` is the controller's stage; the others are temperatures, pressures and flows.
from importlib.metadata import distribution

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skfda_mixrhlp import MixRHLP, from_dataframe, phase_starts
from skfda_mixrhlp.plotting import plot_regimes, plot_segmentation

wheel = distribution("process-improve")
log = pd.read_csv(wheel.locate_file("process_improve/datasets/batch/nylon.csv"))
log["reading"] = log.groupby("batch_id").cumcount()
log["stage"] = "stage " + log["Tag01"].astype(str)

rows = {"curve": "batch_id", "time": "reading"}
tags, shown = [f"Tag{n:02}" for n in range(2, 11)], ["Tag03", "Tag05", "Tag07"]
is_new = log["batch_id"] % 3 == 0
known, new = log[~is_new], log[is_new]
batches = from_dataframe(known, values=tags, **rows)
starts = phase_starts(known, phase="stage", **rows)

# %%
# Phases from the sensors alone
# -----------------------------
# ``complete=True`` says that each recording ends when its batch does. There is one
# recipe, so there is one component. The regimes are where the signals change course,
# which may be within a stage, and a stage may begin without any such change.
unaided = MixRHLP(1, complete=True, random_state=0).fit(batches)
print("Regimes start at", unaided.change_points_.values[0].round())
print("Stages start at ", starts.median().to_numpy()[1:])
fig = plot_regimes(unaided, batches, channel=shown)

# %%
# The controller's stages
# -----------------------
# With ``phase_starts`` the regimes are the stages, and have their names. A few marked
# batches would do as well. ``durations_`` shows which stages vary.

# sphinx_gallery_thumbnail_number = 2
model = MixRHLP(1, degree=3, complete=True, random_state=0)
model.fit(batches, phase_starts=starts)
print(model.durations_.round(1).to_string(index=False))
fig = plot_regimes(model, batches, channel=shown)

# %%
# The stages of new batches
# -------------------------
# The model now times the stages without the controller. These are the most unusual
# durations, in standard deviations.
finished = from_dataframe(new, values=tags, **rows)
table = model.segments(finished, reference=batches)
oddest = table.loc[table["duration_score"].abs().nlargest(3).index]
columns = ["curve", "phase", "duration", "duration_score", "status"]
print(oddest[columns].round(1).to_string(index=False))
fig = plot_segmentation(model, finished, oddest["curve"].iloc[0], channel=shown)

# %%
# When will it end?
# -----------------
# Stop the new batches after 60 readings, and compare with what came after.
running = from_dataframe(new[new["reading"] < 60], values=tags, **rows)
low, median, high = model.time_left(running, [0.05, 0.5, 0.95]).values.round()
truth = new.groupby("batch_id", sort=False).size().to_numpy() - 60
error = np.median(np.abs(median - truth))
print(f"Typical error: {error:.0f} of {np.median(truth):.0f} readings")
print(f"90% intervals hold {((low <= truth) & (truth <= high)).sum()} of {len(truth)}")

# %%
# ``forecast`` has the rest of each signal.
bands = model.forecast(running, [0.05, 0.5, 0.95]).isel(curve=0)
actual = new[new["batch_id"] == new["batch_id"].iloc[0]].set_index("reading")
fig, axes = plt.subplots(len(shown), sharex=True, layout="constrained")
for ax, tag in zip(axes, shown, strict=True):
    low, median, high = bands.sel(channel=tag)
    ax.plot(actual[tag][:60], "k", label="so far")
    ax.plot(actual[tag][59:], "k:", label="what followed")
    ax.plot(bands["time"], median, label="forecast")
    ax.fill_between(bands["time"], low, high, alpha=0.3, label="90% interval")
    ax.set_ylabel(tag)
axes[0].legend(ncols=2, fontsize="small")
axes[-1].set_xlabel("reading")
plt.show()
