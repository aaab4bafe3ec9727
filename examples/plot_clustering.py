"""
Clustering, and choosing the sizes
==================================

Without labels, :class:`~skfda_mixrhlp.MixRHLP` finds the groups among curves, and tells
them from what merely varies within a group.
"""

# %%
# These synthetic curves are of two kinds. Each runs early or late and lies high or low,
# and one reading in 200 is bad.
import numpy as np
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp.datasets import make_jittered_curves, make_regime_curves
from skfda_mixrhlp.plotting import plot_components, plot_convergence, plot_selection

rng, groups = np.random.default_rng(0), np.arange(60) % 2
fd, changes = make_jittered_curves(60, jitter=0.1, noise=0.2, random_state=0)
values, times = fd.data_matrix[..., 0], fd.grid_points[0]
values = values - 2.5 * groups[:, None] * (times >= changes[:, 3:])
values += rng.normal(0, 0.4, (60, 1)) + 5 * (rng.random(values.shape) < 0.005)
fd = fd.copy(data_matrix=values)

model = MixRHLP(random_state=0).fit(fd)
print(f"Adjusted Rand index: {adjusted_rand_score(groups, model.labels_):.2f}")
print(model.summary())
fig = plot_components(model, fd)

# %%
# Why two?
# --------
# A further component needs a clear gap among the curves. ``selection_`` has the
# evidence for each gap, and for the best one that was refused.
columns = ["n_components", "gap", "gap_in", "selected"]
print(model.selection_[columns].round(1).to_string(index=False))
fig = plot_selection(model)

# %%
# The paper's way
# ---------------
# With independent noise, a criterion chooses the sizes. That suits curves which differ
# from their group's mean by white noise alone, as these three groups do. Every value of
# a range is tried, and an integer fixes a size.
fd, y = make_regime_curves(180, random_state=0)
model = MixRHLP(range(1, 7), n_regimes=3, degree=0, criterion="icl", random_state=0)
fig = plot_selection(model.fit(fd[y == 0]))

# %%
# The chosen size is run until EM stops improving it.
fig = plot_convergence(model)
