"""Write the version 1 fixtures, and what each must predict.

Run as ``python tests/model_files/make.py``. It adds only the files that are missing:
those that exist stand for files that users have, so they must never be rewritten.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from skfda.representation.basis import BSplineBasis, FourierBasis

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPFeatures,
    save_model,
)

FOLDER = Path(__file__).parent
MODELS = {
    "mixrhlp": MixRHLP(2, [2, 3], range(2), noise="correlated", random_state=0),
    "regression_mixture": RegressionMixture(FourierBasis(n_basis=5), 2, random_state=0),
    "mixrhlp_classifier": MixRHLPClassifier({"故障": 2, "ok": 1}, 2, 0, random_state=0),
    "regression_classifier": RegressionMixtureClassifier(
        BSplineBasis(n_basis=5), 1, priors=[0.3, 0.7]
    ),
    "features": RHLPFeatures(2, 1),
    "classifier_with_gaps": MixRHLPClassifier(random_state=0),
}


def as_frame(values):
    """Put curves on the hourly grid of all the fixtures."""
    times = pd.date_range("2024-03-31", periods=16, freq="h", tz="Europe/Madrid")
    return pd.DataFrame(values, columns=times)


def answers(model, X):
    if isinstance(model, RHLPFeatures):
        return model.transform(X)
    return np.column_stack([model.predict_proba(X), model.score_samples(X)])


def main():
    rng, groups = np.random.default_rng(0), np.arange(36) % 2
    steps = 2.0 * (np.arange(16) > np.array([[5], [8]]))
    values = steps[groups] + rng.normal(0, 0.4, (36, 16)).cumsum(axis=1)
    values += rng.normal(0, 2, (36, 1))
    labels = np.array(["ok", "故障"])[groups]
    for name, model in MODELS.items():
        path = FOLDER / f"{name}_v1.nc"
        if name.endswith("gaps"):
            values = np.where(rng.random(values.shape) < 0.2, np.nan, values)
        if not path.exists():
            save_model(model.fit(as_frame(values[:30]), labels[:30]), path)
            expected = answers(model, as_frame(values[30:]))
            np.savez(path.with_suffix(".npz"), X=values[30:], expected=expected)


if __name__ == "__main__":
    main()
