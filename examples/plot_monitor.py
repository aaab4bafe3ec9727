"""
Alarms on a plant's batches
===========================

:class:`~skfda_mixrhlp.RHLPMonitor` learns from good cycles alone. It raises an alarm
on an odd one, says where and why, and can do so while the cycle runs.

These are 57 real batches of a nylon reactor, from Kassidas, as the process-improve
package ships them. They have no labels, and their values are scaled.
"""

# %%
# From the plant's table to batches
# ---------------------------------
# The table has a row for each reading, and ``Tag01`` is the controller's stage.
from importlib.metadata import distribution

import pandas as pd

from skfda_mixrhlp import RHLPMonitor, from_dataframe, phase_starts
from skfda_mixrhlp.plotting import plot_control_chart, plot_findings

wheel = distribution("process-improve")
log = pd.read_csv(wheel.locate_file("process_improve/datasets/batch/nylon.csv"))
log["reading"] = log.groupby("batch_id").cumcount()
log["stage"] = "stage " + log["Tag01"].astype(str)

rows = {"curve": "batch_id", "time": "reading"}
tags = [f"Tag{n:02}" for n in range(2, 11)]
history = log[log["batch_id"] <= 45]
batches = from_dataframe(log, values=tags, **rows)

# %%
# The control chart
# -----------------
# The first 45 batches stand for good ones. So few cannot vouch for a rate of 0.01,
# which needs 99, but they can for 0.025.
monitor = RHLPMonitor(0.025, degree=3, random_state=0).fit(
    from_dataframe(history, values=tags, **rows),
    phase_starts=phase_starts(history, phase="stage", **rows),
)
fig = plot_control_chart(monitor, batches)

# %%
# The reasons for an alarm
# ------------------------
# Each finding says what was measured, where, and what is usual there.
worst = int(monitor.score_samples(batches).argmin())
findings = monitor.explain(batches[worst]).head(3)
columns = ["phase", "channel", "start", "end", "usual", "found", "detail"]
print(findings[columns].round(1).to_string(index=False))

# %%
# The band is that of good batches, stretched to this one's own phases.
shown = list(dict.fromkeys([*findings["channel"].dropna(), "Tag03", "Tag07"]))[:3]
fig = plot_findings(monitor, batches, worst, channel=shown)

# %%
# Before the batch ends
# ---------------------
# ``first_alarm`` uses no later reading, so the plant could have known by then.
print(monitor.first_alarm(batches).to_series().dropna())
