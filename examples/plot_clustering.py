"""
Clustering, and choosing the sizes
==================================

Without labels, :class:`~skfda_mixrhlp.MixRHLP` finds groups of curves, and how many
groups, regimes and polynomial terms they need.
"""

# %%
# These synthetic curves come from three groups, each of three constant regimes.
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp.datasets import make_regime_curves
from skfda_mixrhlp.plotting import plot_components, plot_convergence, plot_selection

fd, y, groups = make_regime_curves(180, random_state=0, return_components=True)
fd, groups = fd[y == 0], groups[y == 0]

model = MixRHLP(random_state=0).fit(fd)
print(f"{model.n_components_} components")
print(f"{model.n_regimes_} regimes, of degree {model.degree_}")
print(f"Adjusted Rand index: {adjusted_rand_score(groups, model.labels_):.2f}")
fig = plot_components(model, fd)

# %%
# What was tried
# --------------
# A size that is ``"auto"`` is searched in steps from a first guess, for as long as the
# BIC falls. ``selection_`` keeps every trial.
columns = ["n_components", "n_regimes", "degree", "n_parameters", "bic", "selected"]
print(
    model.selection_.sort_values("bic")[columns].head().round().to_string(index=False)
)
fig = plot_selection(model)

# %%
# Taking control
# --------------
# Every value of a range is tried, and an integer fixes a size. ICL is a criterion that
# favours groups which are well apart.
model = MixRHLP(range(1, 7), n_regimes=3, degree=0, criterion="icl", random_state=0)
fig = plot_selection(model.fit(fd))

# %%
# The chosen size is run until EM stops improving it.
fig = plot_convergence(model)

# %%
# Real curves often wander from their mean, and the paper's independent noise takes that
# for more groups. If the search finds too many, try ``noise="correlated"``.
