"""
Regimes as features
===================

When each curve changes at times of its own, :class:`~skfda_mixrhlp.RHLPFeatures` fits
each one separately, and gives a table that any scikit-learn model takes.

Trace simulates instrument failures in a nuclear power plant. It is by Davide Roverso,
from the UCR archive, and ships with tslearn.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skfda import FDataGrid
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from tslearn.datasets import CachedDatasets

from skfda_mixrhlp import RHLPFeatures

X_train, y_train, X_test, y_test = CachedDatasets().load_dataset("Trace")
steps = np.arange(X_train.shape[1])
train, test = FDataGrid(X_train, steps), FDataGrid(X_test, steps)

features = RHLPFeatures(n_regimes=4, degree=1).set_output(transform="pandas")
table = features.fit_transform(train)
print(table.head(3).T.round(2))

# %%
# The change times follow each curve. Here are the earliest, a middling and the latest
# of one fault.
by_onset = table[y_train == 1].sort_values("change_0").index
rows = by_onset[[0, len(by_onset) // 2, -1]]
fig, axes = plt.subplots(3, sharex=True, figsize=(6.4, 4.4), layout="constrained")
for ax, row in zip(axes, rows, strict=True):
    ax.plot(steps, X_train[row], color="#0072b2")
    for change in table.filter(like="change").loc[row]:
        ax.axvline(change, color="0.3", linestyle="--", linewidth=0.8)
label = axes[-1].set_xlabel("time step")

# %%
# The same forest, on the values and on the features:
forest = RandomForestClassifier(random_state=0)
on_values = forest.fit(X_train[..., 0], y_train).score(X_test[..., 0], y_test)
on_features = make_pipeline(features, forest).fit(train, y_train).score(test, y_test)
print(f"Test accuracy on {len(steps)} values: {on_values:.1%}")
print(f"Test accuracy on {table.shape[1]} features: {on_features:.1%}")
