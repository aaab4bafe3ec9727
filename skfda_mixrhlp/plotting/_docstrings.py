"""Passages that several plots' docstrings share."""

from .._docstrings import with_passages

_PASSAGES = {
    "model": """\
model : mixture or classifier
    A fitted `MixRHLP` or `RegressionMixture`, or one of their classifiers.""",
    "curves": """\
X : curves, default=None
    In any form that the model takes. Each goes with its most probable component.
    If None, only the model is drawn.
y : array-like of shape (n_curves,), default=None
    Their labels; if None, the predicted ones. A mixture ignores it.""",
    "curve": """\
X : curves
    In any form that the model takes.
curve : int or str, default=0
    Which of them to draw: its position, or its name.""",
    "known": """\
conditions, phase_starts : DataFrame, default=None
    Those of the curves, as for `RHLPMonitor.predict`.""",
    "label": """\
label : label or list of labels, default=None
    Which of a classifier's labels to draw. None is all.""",
    "component": """\
component : int or list of int, default=None
    Which components to draw, of each label that has them. None is all.""",
    "channel": """\
channel : int, str or list of them, default=None
    Which channels to draw, by position or by name. None is all, if there are up to
    12 or `axes` is given. Of more it is the six that matter most, the best first,
    and the figure says in what sense. ``range(n_channels)`` is always all.""",
    "max_curves": """\
max_curves : int, default=200
    The most curves to draw for each label. Of more, a random sample is drawn, the
    same at each call; of a Dask array, only that sample is kept in memory.""",
    "sharey": """\
sharey : bool, default=False
    Whether all the panels of a channel have the same vertical limits.""",
    "legend": """\
legend : bool, default=True
    Whether to add a legend: below the panels, or within the first of them
    if `axes` or `ax` is given.""",
    "target": """\
fig : Figure or SubFigure, default=None
    An empty figure to draw on. If this, `axes` and `ax` are None, one is made.
axes : Axes or array of Axes, default=None
    Axes to draw on instead, one for each panel. Where panels come in stacks, give
    one stack after another, or a 2-D array with a stack in each column.
ax : Axes, default=None
    One place to draw in instead. If the plot has several panels, they share its
    room. An array is taken as `axes`.""",
    "returns": """\
Figure
    The whole figure that was drawn on.""",
}


documented = with_passages(_PASSAGES)
