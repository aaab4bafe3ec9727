"""Write the fixtures of the latest format, and what each must predict.

``python tests/model_files/make.py`` adds the files that are missing. With
``--rewrite`` it also replaces those of a format that is not yet released. The others
stand for files that users have, so they are never rewritten.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, RHLPRegistration, save_model
from skfda_mixrhlp._files.schema import FORMAT_VERSION

FOLDER = Path(__file__).parent
LAST_RELEASED_FORMAT = 2  # raise it at a release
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


def as_frame(values):
    """Put curves on the hourly grid of all the fixtures."""
    times = pd.date_range("2024-03-31", periods=16, freq="h", tz="Europe/Madrid")
    return pd.DataFrame(values, columns=times)


def answers(model, X):
    if isinstance(model, RHLPRegistration):
        return np.hstack([model.transform(X).data_matrix, model.warping_.data_matrix])
    if not hasattr(model, "predict_proba"):
        return model.transform(X)
    return np.column_stack([model.predict_proba(X), model.score_samples(X)])


def recipes():
    """Return each fixture's estimator and curves, and the labels of all."""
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
    models = {
        "individual": (MixRHLP(noise="auto", timing="individual"), varied),
        "outliers": (MixRHLP(), plain),
        "classifier": (MixRHLPClassifier(), close),
        "registration": (RHLPRegistration(), upright),
    }
    return models, np.array(["ok", "故障"])[groups]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rewrite", action="store_true")
    rewrite = parser.parse_args().rewrite
    if rewrite and FORMAT_VERSION <= LAST_RELEASED_FORMAT:
        parser.error(f"format {FORMAT_VERSION} is released, so its fixtures must stay")
    models, labels = recipes()
    for name, (model, values) in models.items():
        path = FOLDER / f"{name}_v{FORMAT_VERSION}.nc"
        if rewrite or not path.exists():
            model.set_params(random_state=0).fit(as_frame(values[:40]), labels[:40])
            save_model(model, path)
            expected = answers(model, as_frame(values[40:]))
            np.savez(path.with_suffix(".npz"), X=values[40:], expected=expected)
            print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
