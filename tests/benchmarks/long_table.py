"""Read a long table with from_dataframe, and check it as an estimator does.

python tests/benchmarks/long_table.py [--rows N]

Memory is the peak of what is allocated, the result included, over the table's own.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from common import print_machine, seconds
from speed import peak_bytes

from skfda_mixrhlp import from_dataframe
from skfda_mixrhlp._input import read_curves

N_TIMES = 200


def tables(n_rows):
    """Yield tables in the forms that cost most differently."""
    rng = np.random.default_rng(0)
    ids, steps = np.divmod(np.arange(n_rows), N_TIMES)
    table = pd.DataFrame({"id": ids, "time": steps / 4, "value": rng.random(n_rows)})
    shuffle = partial(pd.DataFrame.sample, frac=1, random_state=0, ignore_index=True)
    yield "shared times", table
    yield "shared times, shuffled", shuffle(table)
    yield "(id, time) index", table.set_index(["id", "time"])
    names = np.array([f"meter {i}" for i in range(ids[-1] + 1)], dtype=object)
    dates = pd.date_range("2024", periods=N_TIMES, freq="15min")
    texts = dates.strftime("%d/%m/%Y %H:%M").str.replace("/01/", " Jan ")
    yield "text ids and dates", table.assign(id=names[ids], time=texts[steps])
    own = table.assign(time=steps + rng.random(n_rows))
    yield "own times", own
    yield "own times, shuffled", shuffle(own)
    yield "own datetimes", own.assign(time=pd.to_datetime(own["time"] * 60, unit="s"))


def main(n_rows):
    print(f"{n_rows:,} rows: seconds and memory of from_dataframe, then of the checks")
    for name, table in tables(n_rows):
        size = table.memory_usage().sum()
        read = partial(from_dataframe, table, curve="id", time="time", values="value")
        fd = read()
        figures = [
            f"{seconds(step):5.1f} s {peak_bytes(step) / size:4.1f}x"
            for step in (read, partial(read_curves, fd))
        ]
        print(f"{name:24}{size / 1e6:5.0f} MB  {type(fd).__name__:15}", *figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    print_machine()
    main(parser.parse_args().rows)
