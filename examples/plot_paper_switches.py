"""
The paper: railway switches
===========================

Regimes follow the phases of a machine's operation, which one smooth curve cannot.

This is the third experiment of the paper, on the power that a railway switch draws.
The paper's 120 curves are private. **These are synthetic**, and only imitate their
shape and numbers: label 0 has two sub-classes, and label 1 is faulty.
"""

# %%
import pandas as pd
from skfda.representation.basis import BSplineBasis, MonomialBasis
from sklearn.model_selection import cross_val_score

from skfda_mixrhlp import MixRHLPClassifier, RegressionMixtureClassifier
from skfda_mixrhlp.datasets import make_switch_curves
from skfda_mixrhlp.metrics import intra_class_inertia
from skfda_mixrhlp.plotting import plot_components, plot_regimes

fd, y = make_switch_curves(random_state=0)

n_components = {0: 2, 1: 1}
clf = MixRHLPClassifier(n_components, 5, 3, noise="independent", random_state=0)
clf.fit(fd, y)
fig = plot_components(clf, fd, y, sharey=True)

# %%
# Each component has five cubic regimes, as the generator has five phases: starting,
# unlocking, moving, locking and friction. The motor's starting peak is cut off here,
# to show the rest.
fig = plot_regimes(clf, fd, y)
for ax in fig.axes[::2]:
    ax.set_ylim(200, 650)

# %%
# The six methods
# ---------------
# The inertia, in squared watts, tells how closely each method's mean curves follow the
# curves. The error is by 5-fold cross-validation, on so few curves that it is rough.
# This is one draw; :doc:`/reference/accuracy` has many.
polynomials, splines = MonomialBasis(n_basis=11), BSplineBasis(n_basis=20)
methods = {
    "FLDA-PR": RegressionMixtureClassifier(polynomials, 1),
    "FLDA-SR": RegressionMixtureClassifier(splines, 1),
    "FLDA-RHLP": MixRHLPClassifier(1, 5, 3, noise="independent"),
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
