"""Read every member of a fitted estimator, draw every plot, and save and load it."""

import inspect
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RHLPMonitor,
    load_model,
    plotting,
    save_model,
)

# Methods of curves that change the estimator, need more arguments, or need a setting.
NOT_CALLED = {"fit", "fit_predict", "fit_transform", "score", "inverse_transform"}
NOT_CALLED |= {"update", "confirm", "report", "time_left", "predict_set"}
PLOTS = {
    "mixture": ["components", "regimes", "selection", "convergence"],
    "regimes": ["segmentation", "alignment"],
}


def read_members(model, X):
    """Return every public attribute, and what every method of curves makes of X."""
    results = {}
    for name in dir(model):
        if name.startswith("_") or name in NOT_CALLED or not hasattr(model, name):
            continue
        member = getattr(model, name)
        if name.endswith("_"):
            results[name] = member
        elif callable(member) and list(inspect.signature(member).parameters)[:1] == [
            "X"
        ]:
            results[name] = member(X)
    if hasattr(model, "summary"):
        results["summary"] = repr(model.summary())
    return results


def draw_plots(model, X):
    if isinstance(model, RHLPMonitor):
        names = ["control_chart", "findings", "drift"]
    elif hasattr(model, "mean_curves_"):
        names = PLOTS["mixture"] + PLOTS["regimes"] * isinstance(
            model, MixRHLP | MixRHLPClassifier
        )
        names += ["evidence"] * isinstance(model, MixRHLPClassifier)
    else:
        return
    for name in names:
        plot = getattr(plotting, f"plot_{name}")
        takes_curves = "X" in inspect.signature(plot).parameters
        plt.close(plot(model, X) if takes_curves else plot(model))


def unreal_regimes(model):
    """Count the regimes that have no width, or that nine curves in ten skip."""
    if not hasattr(model, "durations_"):
        return 0
    table = model.summary()
    is_empty = ~(table["end"] > table["start"])
    return int(is_empty.sum() + (model.durations_["skipped"] >= 0.9).sum())


def exercise(model, X):
    """Do all of that, and check that the loaded model answers as the saved one."""
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, Path(folder) / "model.nc")
        loaded = load_model(Path(folder) / "model.nc")
    results = read_members(loaded, X)
    for name in {"score_samples", "predict_proba"} & set(results):
        assert np.isfinite(results[name]).all(), name
        assert_allclose(results[name], getattr(model, name)(X), err_msg=name)
    draw_plots(loaded, X)
