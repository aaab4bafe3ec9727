"""Passages that several estimators' docstrings share."""

from .._docstrings import with_passages

_PASSAGES = {
    "components": """\
n_components : int, "auto" or range, default="auto"
    Number of components, the paper's K. Every value of a range is tried. "auto"
    searches in steps, up to 10, or fewer when there are under 40 curves.""",
    "gaps": """\
With automatic noise or individual timing, it is instead the number of groups that
clear gaps part, up to 20, or the nearest in a range. `criterion` then plays no
part, and `n_init` counts pairs of random starts for a given number. A fit warns
if it has no use for what they ask.""",
    "regimes": """\
n_regimes : int, "auto", range or list of int, default="auto"
    Number of regimes, the paper's R. A list gives one for each component.
    "auto" searches up to 10.
degree : int, "auto" or range, default="auto"
    Degree of each regime's polynomial, the paper's p. "auto" searches up to 3.
gate_degree : int, default=1
    Degree of the logistic process in time. With 2, a regime may come back. Only
    the paper's model has a degree other than 1: the timing is then common, and
    automatic noise learns bad readings alone.
variance : {"regime", "shared"}, default="regime"
    Whether each regime has its own variance, or a component's share one.""",
    "timing": """\
timing : {"auto", "common", "individual"}, default="auto"
    Whether a component's curves change regime at the same moments, or each in its
    own time; see :doc:`/reference/timing`. With ``noise="auto"``, "auto" takes
    what predicts held-out curves better. With any other noise it means "common".
    Complete cycles of different lengths, and given ``phase_starts``, always get
    individual timing.""",
    "complete": """\
complete : bool, default=False
    Whether each recording ends when its cycle does. Its length is then evidence,
    its last regime has a duration, and mean curves are NaN after the typical end.
    If False, a recording may stop at any time, which says nothing.""",
    "basis": """\
basis : Basis, default=None
    Any scikit-fda basis. If it has no domain range, it takes that of the curves.
    None is cubic B-splines: one for every two times, and at most 20.""",
    "priors": """\
priors : array of shape (n_classes,) or dict, default=None
    The labels' probabilities. If None, their shares of the training curves.""",
    "algorithm": """\
algorithm : {"em", "cem"}, default="em"
    With "cem", each M-step counts a curve in its most probable component only.
criterion : {"bic", "icl", "aic"}, default="bic"
    What chooses among sizes.
n_init : int
    Number of starts of the chosen size; the best is kept. The first cuts Ward's
    clusters optimally, the second changes how soft those cuts are, and the rest
    are random.
max_iter : int, default=1000
    Most EM iterations for each start.
tol : float
    EM stops when an iteration adds less than this to the log-likelihood, for each
    observed value. So it does not depend on units. With automatic noise, whose start
    is nearly converged and whose steps are slow, the limit is 1000 times `tol`.
random_state : int, RandomState or None, default=None
    An integer makes the fit repeatable.
n_jobs : int, default=None
    Number of threads; -1 is one for each processor. Results do not depend on it.
verbose : int, default=0
    With 1, fitting shows a progress bar.""",
    "X": """\
X : FData, DataArray, DataFrame or array-like
    The curves; an array is (n_curves, n_times[, n_channels]). NaN marks a
    point that was not observed.""",
    "mixture_weights": """\
y : None
    Ignored.
sample_weight : array-like of shape (n_curves,), default=None
    How many curves each stands for. Weights that average less than 1 are
    scaled up until they do. A curve of weight 0 has no part in the model,
    nor in its times, but has its entry in ``labels_``.""",
    "labels_and_weights": """\
y : array-like of shape (n_curves,)
    Their labels.
sample_weight : array-like of shape (n_curves,), default=None
    How many curves each stands for. Weights that average less than 1 are
    scaled up until they do. A curve of weight 0 is left out, and so is a
    label that has no other: it is not in ``classes_``, even if only one is.""",
    "phase_starts": """\
phase_starts : DataFrame or array of shape (n_curves, n_phases), default=None
    When each phase starts, as :func:`phase_starts` reads it from a log. The
    regimes are then these phases, and take the names of the columns. A
    DataFrame is matched to named curves by its index, and may list only some.
    Unnamed curves go by position, if there is a row for each.
    NaN is unknown, and a phase that starts when the next does was skipped.""",
    "mixture_attributes": """\
labels_ : ndarray of shape (n_curves,)
    Each training curve's most probable component.
weights_ : ndarray of shape (n_components_,)
    The components' proportions.
n_components_ : int
    Number of components.
n_parameters_ : int
    Number of free parameters, the paper's nu.
n_iter_ : int
    Number of EM iterations of the best start.
converged_ : bool
    Whether it met `tol`.
log_likelihood_ : float
    Total over the training curves.
log_likelihood_path_ : ndarray of shape (n_iter_,)
    The log-likelihood after each iteration.""",
    "classifier_attributes": """\
classes_ : ndarray of shape (n_classes,)
    The labels, sorted.
priors_ : ndarray of shape (n_classes,)
    Their prior probabilities.
estimators_ : list
    The fitted mixture of each label, in the order of `classes_`.
n_iter_ : int
    The most EM iterations that a label took.""",
}


documented = with_passages(_PASSAGES)
