"""
Diagnosing a fault, and explaining why
======================================

A decision is a sum of evidence over time, so the classifier can point at the part of a
curve that settled it.

Trace simulates instrument failures in a nuclear power plant. It is by Davide Roverso,
from the UCR archive, and ships with tslearn.
"""

# %%
import numpy as np
from skfda import FDataGrid
from tslearn.datasets import CachedDatasets

from skfda_mixrhlp import MixRHLPClassifier
from skfda_mixrhlp.plotting import plot_components, plot_evidence, plot_segmentation

X_train, y_train, X_test, y_test = CachedDatasets().load_dataset("Trace")
steps = np.arange(X_train.shape[1])
names = {"argument_names": ["time step"], "coordinate_names": ["signal"]}
train, test = (FDataGrid(X, steps, **names) for X in (X_train, X_test))
y_train, y_test = ([f"fault {each}" for each in y] for y in (y_train, y_test))

clf = MixRHLPClassifier(random_state=0).fit(train, y_train)
print(f"Test accuracy: {clf.score(test, y_test):.1%}")
fig = plot_components(clf, train, y_train)

# %%
# Why this label?
# ---------------
# Faults 1 and 2 look alike, but for a spike before the drop. The plot weighs the
# predicted label against the runner-up: blue speaks for the first, and orange for the
# second.

# sphinx_gallery_thumbnail_number = 2
curve = y_test.index("fault 1")
fig = plot_evidence(clf, test, curve)

# %%
# The same numbers come as a labelled array.
evidence = clf.evidence(test[curve]).isel(curve=0)
lead = evidence.sel(label="fault 1") - evidence.sel(label="fault 2")
print(f"The strongest evidence for fault 1 is at step {lead.idxmax().item():.0f}")

# %%
# Which phase is that in?
# -----------------------
# The segmentation gives each point to a regime of the curve's own component.
fig = plot_segmentation(clf, test, curve)

# %%
# ``summary`` tells when each of those regimes holds, at what level and with what noise.
label, component = clf.predict(test[curve])[0], clf.predict_component(test[curve])[0]
table = clf.summary().set_index(["label", "component", "regime"])
print(table.loc[label, component].round(2))

# %%
# None of the above
# -----------------
# Probabilities always sum to one, even for a fault that was never seen.
# :doc:`/guide/uncertainty` shows how to get "none of these" instead.
