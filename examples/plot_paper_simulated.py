"""
The paper: simulated curves
===========================

Sub-classes and regimes both matter when a class is a mix of curves that jump.

This is the first experiment of the paper. Label 0 has three sub-classes, label 1 has
one, and each has three constant regimes. The paper gives no parameters, so the curves
follow its design but are not its own.
"""

# %%
import pandas as pd
from skfda.representation.basis import BSplineBasis, MonomialBasis
from sklearn.model_selection import cross_val_score

from skfda_mixrhlp import MixRHLPClassifier, RegressionMixtureClassifier
from skfda_mixrhlp.datasets import make_regime_curves
from skfda_mixrhlp.metrics import intra_class_inertia
from skfda_mixrhlp.plotting import plot_components, plot_regimes

fd, y = make_regime_curves(600, random_state=0)

# %%
# ``noise="independent"`` is the paper's model, exactly. The sizes are given here, and
# a dict gives each label its own.
n_components = {0: 3, 1: 1}
clf = MixRHLPClassifier(n_components, 3, 0, noise="independent", random_state=0)
clf.fit(fd, y)
fig = plot_components(clf, fd, y, sharey=True)

# %%
# The sub-classes of label 0, one by one. The regime probabilities are steep where a
# change is abrupt, and gentle where it is smooth.
fig = plot_regimes(clf, fd, y, label=0, sharey=True)

# %%
# The six methods
# ---------------
# FLDA has one model for each label, and FMDA a mixture. Their mean curves are
# polynomials (PR), splines (SR) or regimes (RHLP). The error is by 5-fold
# cross-validation, and the inertia is the sum of squared distances from the curves to
# their mean curves. This is one draw; :doc:`/reference/accuracy` has many.
polynomials, splines = MonomialBasis(n_basis=7), BSplineBasis(n_basis=12)
methods = {
    "FLDA-PR": RegressionMixtureClassifier(polynomials, 1),
    "FLDA-SR": RegressionMixtureClassifier(splines, 1),
    "FLDA-RHLP": MixRHLPClassifier(1, 3, 0, noise="independent"),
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
