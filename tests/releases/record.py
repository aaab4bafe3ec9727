"""Record what a release offers and computes, so that later ones can be held to it.

Run as ``python tests/releases/record.py`` on the commit that is released. It never
rewrites a record, since a record stands for the programs that users have written.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis

import skfda_mixrhlp
from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPFeatures,
)

FOLDER = Path(__file__).parent
sys.path.insert(0, str(FOLDER.parent))

from curves import irregular, steps, with_gaps  # noqa: E402

SEED = {"random_state": 0}
MODELS = {
    "default noise": MixRHLP(3, 3, 1, **SEED),
    "independent": MixRHLP(
        2, [3, 2], 0, noise="independent", variance="shared", **SEED
    ),
    "independent, searched": MixRHLP(noise="independent", **SEED),
    "cem": MixRHLP(3, 3, 0, algorithm="cem", gate_degree=2, **SEED),
    "correlated": MixRHLP(3, 3, 0, noise="correlated", n_init=1, **SEED),
    "splines": RegressionMixture(BSplineBasis(n_basis=6), 3, **SEED),
    "paper's rule": MixRHLPClassifier(1, 3, 1, noise="independent", **SEED),
    "correlated rule": MixRHLPClassifier(1, 3, 0, noise="correlated", n_init=1, **SEED),
    "spline rule": RegressionMixtureClassifier(BSplineBasis(n_basis=6), 1, **SEED),
    "features": RHLPFeatures(3, 0),
}
FORMS = ("grid", "irregular", "channels")


def curves(form):
    t, X, y = steps(24, 30, 3, "mixed")
    if form == "irregular":
        t, X, y = steps(24, 200, 3, "mixed")
        return irregular(t, with_gaps(X, 0.85)), y
    if form == "channels":
        X = with_gaps(np.dstack([X, 5 * steps(24, 30, seed=1)[1]]), 0.1)
    return FDataGrid(X, t), y


def results(model, form):
    """Return some numbers from each thing that a fitted model computes."""
    X, y = curves(form)
    model.fit(X, y)
    if isinstance(model, RHLPFeatures):
        return {"transform": model.transform(X)[:3]}
    found = {
        "score_samples": model.score_samples(X)[:6],
        "predict": model.predict(X),
        "mean_curves_": model.mean_curves_.data_matrix[:, ::13],
    }
    if hasattr(model, "regime_posterior"):
        found["regime_posterior"] = model.regime_posterior(X).values[0, :, :20:4]
        found["change_points_"] = model.change_points_.values
    if hasattr(model, "evidence"):
        found["evidence"] = model.evidence(X).values[0, :, :20:4]
    if hasattr(model, "bic"):
        found["bic"] = np.array(model.bic(X))
        found["sample"] = model.sample(2)[0].data_matrix[:, ::29]
    return found


def parameters(function):
    """Describe a signature: each parameter's name, kind and default, in order."""
    return [
        [each.name, each.kind.name, repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def interface():
    """Return the parameters of every public name, and of each class's own methods."""
    found, package = {}, skfda_mixrhlp
    for module in package, package.datasets, package.metrics, package.plotting:
        for name in module.__all__:
            item, key = getattr(module, name), f"{module.__name__}.{name}"
            found[key] = parameters(item) if callable(item) else None
            for member, value in inspect.getmembers(item) * inspect.isclass(item):
                is_ours = package.__name__ in str(getattr(value, "__module__", ""))
                if is_ours and inspect.isroutine(value) and member[0] != "_":
                    found[f"{key}.{member}"] = parameters(value)
    return found


def members(model):
    """Return the public members of a fitted model that scikit-learn did not add."""
    inherited = {"get_metadata_routing", "get_params", "set_params"}
    return [
        name
        for name in dir(model)
        if name[0] != "_" and name not in inherited and not name.endswith("_request")
    ]


def main():
    path = FOLDER / f"{skfda_mixrhlp.__version__}.json"
    entries = {f"interface: {key}": value for key, value in interface().items()}
    for name, model in MODELS.items():
        for form in FORMS:
            found = results(model, form)
            entries[f"results: {name}, {form}"] = {
                key: [float(f"{number:.9g}") for number in values.ravel()]
                for key, values in found.items()
            }
        entries[f"members: {type(model).__name__}"] = members(model)
    lines = [f"{json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items()]
    with open(path, "x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
