"""
From a long CSV to a plot
=========================

A logger writes a row for each reading. :func:`~skfda_mixrhlp.from_dataframe` gathers
the rows into curves, which need not share their times or their length.
"""

# %%
# This synthetic log has a firing of a kiln on each of 30 days. Every firing heats,
# holds and cools, but in some the hold ends early.
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from skfda_mixrhlp import MixRHLPClassifier, from_dataframe
from skfda_mixrhlp.plotting import plot_regimes

rng = np.random.default_rng(0)


def firing(day):
    outcome, hold_ends = ("cracked", 5) if day % 3 == 0 else ("sound", 7)
    hours = np.sort(rng.uniform(0, 10, rng.integers(60, 90)))
    hours[0] = 0
    celsius = np.interp(hours, [0, 3, hold_ends, hold_ends + 5], [20, 900, 900, 200])
    times = pd.Timestamp(2024, 5, day, 7) + pd.to_timedelta(hours, unit="h")
    columns = {
        "firing": f"F{day:02}",
        "time": times.round("s"),
        "temperature": rng.normal(celsius, 20).round(1),
        "outcome": outcome,
    }
    return pd.DataFrame(columns)


with TemporaryDirectory() as folder:
    path = Path(folder) / "kiln.csv"
    pd.concat(map(firing, range(1, 31))).to_csv(path, index=False)
    table = pd.read_csv(path, parse_dates=["time"])

print(table.head(3))

# %%
# The firings are on different days, so count time from the start of each. The curves
# come in the order of the file, and so do the labels with ``sort=False``.
fd = from_dataframe(
    table, curve="firing", time="time", values="temperature", origin="curve"
)
y = table.groupby("firing", sort=False)["outcome"].first()
print(type(fd).__name__, fd.sample_names[:3])

# %%
# One component of three straight regimes describes each outcome.
clf = MixRHLPClassifier(1, 3, 1, noise="independent", random_state=0).fit(fd, y)
fig = plot_regimes(clf, fd, y)

# %%
# The times of the changes are durations from the start of a firing.
print(clf.change_points_.sel(component=0).dt.round("min").to_pandas())
