"""
The paper: Breiman's waveforms
==============================

When a class has sub-classes but no jumps, it is the mixture that helps, whatever the
shape of its mean curves.

This is the second experiment of the paper. Each curve blends two triangles (Breiman,
Friedman, Olshen and Stone, 1984). Two of the three classes are merged into label 0.
"""

# %%
import pandas as pd
from skfda.representation.basis import BSplineBasis, MonomialBasis
from sklearn.model_selection import cross_val_score

from skfda_mixrhlp import MixRHLPClassifier, RegressionMixtureClassifier
from skfda_mixrhlp.datasets import make_waveform
from skfda_mixrhlp.metrics import intra_class_inertia
from skfda_mixrhlp.plotting import plot_components, plot_regimes

fd, y = make_waveform(600, merge=True, random_state=0)

n_components = {0: 2, 1: 1}
clf = MixRHLPClassifier(n_components, 2, 3, noise="independent", random_state=0)
clf.fit(fd, y)
fig = plot_components(clf, fd, y, sharey=True)

# %%
# The two components of label 0, one by one. These curves have no true regimes, so the
# fitted ones only serve to bend the mean curve.
fig = plot_regimes(clf, fd, y, label=0, sharey=True)

# %%
# The six methods
# ---------------
# Compare the three mixtures (FMDA) with each other, and then with the single models
# (FLDA). The error is by 5-fold cross-validation. This is one draw;
# :doc:`/reference/accuracy` has many.
polynomials, splines = MonomialBasis(n_basis=7), BSplineBasis(n_basis=9)
methods = {
    "FLDA-PR": RegressionMixtureClassifier(polynomials, 1),
    "FLDA-SR": RegressionMixtureClassifier(splines, 1),
    "FLDA-RHLP": MixRHLPClassifier(1, 2, 3, noise="independent"),
    "FMDA-PRM": RegressionMixtureClassifier(polynomials, n_components),
    "FMDA-SRM": RegressionMixtureClassifier(splines, n_components),
    "FMDA-MixRHLP": clf,
}
rows = {}
for name, method in methods.items():
    method.set_params(random_state=0)
    rows[name] = {
        "error (%)": 100 * (1 - cross_val_score(method, fd, y, cv=5).mean()),
        "inertia": intra_class_inertia(method.fit(fd, y), fd, y),
    }
print(pd.DataFrame(rows).T.round(1))
