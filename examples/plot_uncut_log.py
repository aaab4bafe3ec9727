"""
From an uncut log to alarms
===========================

A historian gives one endless log. :class:`~skfda_mixrhlp.CycleFinder` cuts it into
cycles, and :class:`~skfda_mixrhlp.RHLPMonitor` says which are odd, and why.

The log is generated: a washer that fills, heats and spins, with waits in between.
"""

# %%
# The log
# -------
# Of 70 washes, one heats for too long, one spins weakly, and one is aborted.
import numpy as np
import pandas as pd

from skfda_mixrhlp import CycleFinder, RHLPMonitor
from skfda_mixrhlp.plotting import plot_cycles, plot_findings

rng = np.random.default_rng(0)


def wash(heating=30, spin=1.2):
    lengths = rng.normal([15, heating, 20], 1.5).round().astype(int)
    power = np.repeat([0.4, 2.0, spin], lengths)
    water = np.interp(np.arange(len(power)), [0, *lengths.cumsum()], [5, 20, 20, 4])
    return np.c_[power, water]


washes = [wash() for _ in range(70)]
washes[62], washes[65], washes[67] = wash(heating=55), wash(spin=0.8), wash()[:30]
waits = [np.zeros((rng.integers(15, 90), 2)) for _ in washes]
rows = np.vstack([*map(np.vstack, zip(waits, washes, strict=True)), waits[0]])
log = pd.DataFrame(
    rng.normal(rows, [0.03, 0.2]),
    index=pd.date_range("2024-03-04", periods=len(rows), freq="min", name="time"),
    columns=["power (kW)", "water (l)"],
)

# %%
# Its cycles
# ----------
# Nothing is marked here. With ``examples=`` you say where a few cycles start and end,
# and with ``step=`` they are read from a controller's column.
finder = CycleFinder().fit(log)
spans = finder.spans(log)
recent = log[spans["end"][59] :][1:]
fig = plot_cycles(finder, recent)

# %%
# Alarms, with reasons
# --------------------
# The monitor learns from the first 60 washes. Each cycle is named by its start.
monitor = RHLPMonitor(0.02, random_state=0).fit(finder.transform(log)[:60])
cycles = finder.transform(recent)
alarms = cycles[monitor.predict(cycles) == -1]
for start, reason in monitor.reasons(alarms).items():
    print(f"{start}: {reason}")

# %%
fig = plot_findings(monitor, alarms, 0)

# %%
# While a wash runs
# -----------------
# ``running`` gives the cycle inside which a log ends.
so_far = log[: spans["start"][62] + pd.Timedelta("65min")]
print(monitor.first_alarm(finder.running(so_far)).to_series())
