"""Write the fixtures of the latest format, and what each must predict.

``python tests/model_files/make.py`` adds the files that are missing. With
``--rewrite`` it also replaces those of a format that is not yet released. The others
stand for files that users have, so they are never rewritten.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from skfda_mixrhlp import (
    LocalShapes,
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RHLPMonitor,
    RHLPRegistration,
    save_model,
)
from skfda_mixrhlp._files.schema import FORMAT_VERSION

FOLDER = Path(__file__).parent
LAST_RELEASED_FORMAT = 4  # raise it at a release
FIXTURES = {
    "mixrhlp_v1": "MixRHLP",
    "regression_mixture_v1": "RegressionMixture",
    "mixrhlp_classifier_v1": "MixRHLPClassifier",
    "regression_classifier_v1": "RegressionMixtureClassifier",
    "features_v1": "RHLPFeatures",
    "classifier_with_gaps_v1": "MixRHLPClassifier",
    "individual_v2": "MixRHLP",
    "outliers_v2": "MixRHLP",
    "classifier_v2": "MixRHLPClassifier",
    "registration_v2": "RHLPRegistration",
}
_CLASSES = {
    "classifier": "MixRHLPClassifier",
    "registration": "RHLPRegistration",
    "monitor": "RHLPMonitor",
    "shapes": "LocalShapes",
    "splines": "RegressionMixture",
}
FIXTURES |= {
    path.stem: _CLASSES.get(path.stem.split("_")[-2], "MixRHLP")
    for path in sorted(FOLDER.glob("*_v[34].nc"))
}


def as_frame(values):
    """Put curves on the hourly grid of all the fixtures."""
    times = pd.date_range("2024-03-31", periods=16, freq="h", tz="Europe/Madrid")
    return pd.DataFrame(values, columns=times)


def answers(model, X):
    if isinstance(model, RHLPRegistration):
        return np.hstack([model.transform(X).data_matrix, model.warping_.data_matrix])
    if isinstance(model, RHLPMonitor):
        found = model.decision_function(X), model.p_values(X), model.watch(X)
        return np.column_stack(found)
    if not hasattr(model, "predict_proba"):
        return model.transform(X)
    found = [model.predict_proba(X), model.score_samples(X)]
    if getattr(model, "complete", False):
        hours = model.segments(X).groupby("curve")["duration"].agg(["first", "last"])
        found.append(hours / pd.Timedelta(hours=1))
    return np.column_stack(found)


def additions(model, X):
    """Return the results that rest on what format 4 added."""
    found = {
        name: getattr(model, name).data_matrix
        for name in ("templates_", "std_curves_")
        if hasattr(model, name)
    }
    if is_classifier(model) and not model.complete:
        found["partial"] = model.predict_proba(X.iloc[:, :12])
    if getattr(model, "novelty", False):
        found["p_values"] = model.p_values(X).values
    return found


def own_times(model, X):
    """Return what ``*_v2_times.npz`` hold, which release 0.2.0 computed."""
    table = model.segments(X, reference=pd.concat([X] * 5, ignore_index=True))
    table = table[["component", "start", "end", "level", "duration_score"]]
    for name in "start", "end":
        table = table.assign(**{name: (table[name] - X.columns[0]).dt.total_seconds()})
    changes = model.curve_change_points(X, [0.05, 0.5, 0.95]).values.ravel()
    return {
        "segments": table.to_numpy(float),
        "changes": (pd.DatetimeIndex(changes) - X.columns[0]).total_seconds(),
        "warping": model.warping(X).data_matrix,
        "posterior": model.regime_posterior(X).values,
    }


def recipes():
    """Return each fixture's estimator, curves and any phase starts; then the labels."""
    rng, groups = np.random.default_rng(0), np.arange(46) % 2
    heights, times = np.array([[3.0], [-3.0]])[groups], np.arange(16)
    noise = rng.normal(0, 0.2, (46, 16))
    plain = np.where(rng.random(noise.shape) < 0.02, 40, heights * (times > 7) + noise)
    varied = heights * (times > rng.uniform(4, 10, (46, 1))) + noise
    varied += rng.normal(0, 0.1, noise.shape).cumsum(axis=1)
    varied += rng.normal(0, 0.5, (46, 1))
    upright = varied * np.sign(heights)
    # Labels this close need the local shapes, which the fixture should hold.
    close = upright + 0.2 * heights * (times > 12)
    # Cycles of three phases, of which every fifth leaves out the second.
    lengths = rng.integers([3, 3, 3], [6, 6, 7], (46, 3))
    lengths[::5, 1], lengths[1] = 0, [5, 5, 6]
    phases = (times[:, None] >= lengths.cumsum(axis=1)[:, None]).sum(axis=2)
    cycles = np.array([0, 6, 3, np.nan])[phases] + noise
    firsts = as_frame(cycles).columns[(lengths.cumsum(axis=1) - lengths)[:40].ravel()]
    names = ["fill", "加热", 3]
    starts = pd.DataFrame({name: firsts[i::3] for i, name in enumerate(names)})
    timed = np.where(times < 10 + lengths[:, 2:], heights * (times > 7) + noise, np.nan)
    ends_early = np.where((groups[:, None] == 1) & (times > 12), np.nan, varied)
    models = {
        "individual": (MixRHLP(noise="auto", timing="individual"), varied),
        "outliers": (MixRHLP(), plain),
        "classifier": (MixRHLPClassifier(), close),
        "registration": (RHLPRegistration(), upright),
        "monitor": (RHLPMonitor(0.1, complete=False), upright),
        "phases": (MixRHLP(complete=True), cycles, starts),
        "timetable": (MixRHLP(complete=True, timing="common"), timed),
        "phases_classifier": (
            MixRHLPClassifier(complete=True),
            cycles + heights,
            starts,
        ),
        "complete_registration": (RHLPRegistration(complete=True), cycles),
        "novelty_classifier": (MixRHLPClassifier(novelty=True), close),
        "shapes": (LocalShapes(n_filters=4), close),
        "splines": (RegressionMixture(n_components=2), ends_early),
    }
    return models, np.array(["ok", "故障"])[groups]


def fitted(name):
    """Return a fixture's model as this release fits it, and the curves held out."""
    models, labels = recipes()
    model, values, *starts = models[name]
    marks = {"phase_starts": starts[0]} if starts else {}
    if "random_state" in model.get_params():
        model.set_params(random_state=0)
    model.fit(as_frame(values[:40]), labels[:40], **marks)
    return model, values[40:]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rewrite", action="store_true")
    rewrite = parser.parse_args().rewrite
    if rewrite and FORMAT_VERSION <= LAST_RELEASED_FORMAT:
        parser.error(f"format {FORMAT_VERSION} is released, so its fixtures must stay")
    for name in recipes()[0]:
        path = FOLDER / f"{name}_v{FORMAT_VERSION}.nc"
        if rewrite or not path.exists():
            model, held = fitted(name)
            save_model(model, path)
            X = as_frame(held)
            said = {"X": held, "expected": answers(model, X)} | additions(model, X)
            np.savez(path.with_suffix(".npz"), **said)
            print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
