"""What the benchmarks share. Importing it also makes the tests' helpers importable."""

import platform
import sys
import time
from pathlib import Path

import numpy as np
from joblib import cpu_count
from skfda import FDataGrid

sys.path.insert(0, str(Path(__file__).parents[1]))


def seconds(function, repeats=1):
    """Return the median time of some calls."""
    found = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        found.append(time.perf_counter() - start)
    return float(np.median(found))


def data_sets(folder, only=None):
    """Yield the name, training curves and labels, and test ones, of each file."""
    for path in sorted(Path(folder).glob("*.npz"), key=lambda path: path.name.lower()):
        if only and path.stem not in only:
            continue
        data = np.load(path)
        if "X_train" not in data:
            yield from _labelled_cycles(path.stem, data)
            continue
        train, test = (FDataGrid(data[f"X_{s}"], data["t"]) for s in ("train", "test"))
        yield path.stem, train, data["y_train"], test, data["y_test"]


def _labelled_cycles(name, data):
    """Deal 200 cycles for training and 300 for testing, for each kind of label."""
    X, t = data["X"], data["t"]
    train, test, _ = np.split(np.random.default_rng(0).permutation(len(X)), [200, 500])
    for key in sorted(set(data) & {"fault", "valve", "accumulator"}):
        y, curves = data[key].astype(int), [FDataGrid(X[r], t) for r in (train, test)]
        yield f"{name} {key}", curves[0], y[train], curves[1], y[test]


def print_machine():
    print(
        f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}"
        f", NumPy {np.__version__}"
    )
