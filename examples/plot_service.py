"""
A machine that wears, fails and is serviced
===========================================

A monitor that is fitted once takes a worn machine for a faulty one.
:meth:`~skfda_mixrhlp.RHLPMonitor.update` lets it follow the wear, so that alarms stay
rare, and :meth:`~skfda_mixrhlp.RHLPMonitor.drift` says what it has followed.

The cycles are generated: an oven that loads, heats, bakes and cools.
"""

# %%
# The oven
# --------
# Its heater weakens, so heating takes ever longer. In one cycle the door is left open,
# and in another the baking is cut short.
import numpy as np
import pandas as pd

from skfda_mixrhlp import RHLPMonitor
from skfda_mixrhlp.plotting import plot_control_chart, plot_drift, plot_findings

rng = np.random.default_rng(0)
PHASES = ["loading", "heating", "baking", "cooling"]


def cycle(heating=20, baking=40, heat=180):
    lengths = [10, heating, baking, 20] * rng.normal(1, 0.04, 4)
    ends = lengths.cumsum()
    minutes = np.arange(ends[-1])
    temperature = np.interp(minutes, ends, [30, heat, heat, 40])
    power = np.array([0.2, 6, 2.5, 0.8])[np.searchsorted(ends, minutes)]
    readings = pd.DataFrame(
        rng.normal(np.c_[temperature, power], [1, 0.1]),
        pd.to_timedelta(minutes, "min").rename("time"),
        ["temperature", "power"],
    )
    return readings, pd.to_timedelta(np.ceil(ends - lengths), "min")


history, starts = zip(*(cycle() for _ in range(100)), strict=True)
year = [cycle(heating=20 + max(day - 30, 0) / 15)[0] for day in range(200)]
year[90], year[150] = cycle(24, heat=172)[0], cycle(28, baking=22)[0]

monitor = RHLPMonitor(0.01, random_state=0)
monitor.fit(
    list(history), phase_starts=pd.DataFrame(list(map(list, starts)), columns=PHASES)
)
print(f"Without updates: {(monitor.predict(year) == -1).sum()} alarms")

# %%
# Alarms, and their reasons
# -------------------------
# Days 90 and 150 are the true faults, and lie off the chart. The other alarms are
# false: a machine that wears raises several times the rate that was asked for.
verdicts = monitor.update(year)
for day, reason in monitor.reasons(year)[verdicts["alarm"]].items():
    print(f"day {day}: {reason}")
fig = plot_control_chart(monitor, year)

# %%
fig = plot_findings(monitor, year, 150)

# %%
# The wear
# --------
print(f"Reported from day {verdicts['drifted'].idxmax()}")
print(monitor.drift().loc[0])
fig = plot_drift(monitor, max_measures=1)

# %%
# A service
# ---------
# A new heater is faster than the old one ever was. That is a sudden change, so it
# raises alarms. ``rebase`` makes it the reference.
print(monitor.update([cycle(heating=16)[0] for _ in range(4)]))
after = monitor.rebase().update([cycle(heating=16)[0] for _ in range(50)])
print(after[["alarm", "drifted"]].sum())
