"""Fit a Zarr store that is several times larger than a Dask cluster's memory.

python tests/benchmarks/larger_than_memory.py [--curves N]

The store is written to a temporary folder: 1.6 kB for each curve.
"""

import argparse
import resource
import tempfile
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from common import print_machine, seconds
from distributed import Client, LocalCluster
from speed import many_curves

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier

CHUNK, N_TIMES, WORKER_MEMORY = 12_000, 200, 0.7e9


def chunk(block_id):
    return many_curves(CHUNK, N_TIMES, seed=block_id[0])


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # on Linux


def main(n_curves, store):
    chunks = ((CHUNK,) * (n_curves // CHUNK), (N_TIMES,))
    values = da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0)))
    array = xr.DataArray(values, dims=("curve", "time"), name="x")
    array.to_zarr(store, encoding={"x": {"compressors": None}}, consolidated=False)
    X, groups = xr.open_zarr(store, consolidated=False).x, np.arange(len(array)) % 3
    print(
        f"{X.nbytes / 1e9:.1f} GB, {X.nbytes / WORKER_MEMORY / 2:.1f} times the limit"
    )

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_MEMORY,
            host="127.0.0.1",
            dashboard_address=None,
        ) as cluster,
        Client(cluster) as client,
    ):
        model, clf = MixRHLP(3, 3, 1, random_state=0), MixRHLPClassifier(random_state=0)
        took = seconds(partial(model.fit, X))
        found = np.mean(model.labels_ == model.labels_[groups])
        print(f"MixRHLP(3, 3, 1): {took:.0f} s, {found:.2%} in their true group")
        took = seconds(partial(clf.fit, X, groups))
        accuracy = clf.score(X[:CHUNK], groups[:CHUNK])
        print(f"MixRHLPClassifier(): {took:.0f} s, accuracy {accuracy:.2%}")
        peaks = [peak_memory(), *client.run(peak_memory).values()]
        print("peak GB of the client, then the workers:", np.round(peaks, -7) / 1e9)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=2_700_000)
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().curves, folder)
