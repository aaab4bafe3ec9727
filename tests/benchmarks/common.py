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
        train, test = (FDataGrid(data[f"X_{s}"], data["t"]) for s in ("train", "test"))
        yield path.stem, train, data["y_train"], test, data["y_test"]


def print_machine():
    print(
        f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}"
        f", NumPy {np.__version__}"
    )
