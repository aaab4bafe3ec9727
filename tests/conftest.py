import gc
from pathlib import Path

import matplotlib
import numpy as np
import pytest

matplotlib.use("Agg")

SHARED = Path(__file__).resolve().parents[2] / "shared"
# Numba and h5netcdf make so many objects that collecting them slows the suite.
gc.set_threshold(100_000, 10, 10)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared_file():
    """Find a file of reference material, which is not part of the repository."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs ../shared/{name}, which is not in the repository")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def toy(shared_file):
    """The flamingos example: times, 30 curves and their three groups."""
    data = np.load(shared_file("data/unlabelled/toy.npz"))
    return data["t"], data["X"], data["y"]
