"""How well and how fast CycleFinder cuts logs; see docs/reference/cycle_finder.rst.

    python tests/benchmarks/logs.py SHARED [accuracy faults noise scale rival others]

SHARED holds service.py, tasks.py and data/. `rival` needs dtaidistance.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import print_machine
from sklearn.metrics import roc_auc_score

from skfda_mixrhlp import CycleFinder, RHLPMonitor, from_dataframe

sys.path.insert(0, sys.argv[1])
import service

OTHERS = ["nylon", "battery", "ecg", "hydraulic", "switch", "polishing", "solar_days"]


def as_table(data):
    return pd.DataFrame(data["log"], data["t"].astype(float), data["channels"])


def fitted(data, is_marked):
    log = as_table(data)
    examples = log.index.to_numpy()[service.examples(data) - [0, 1]]
    return CycleFinder().fit(log, examples if is_marked else None)


def found_rows(finder, log):
    """Return the rows of the whole and odd cycles, which `transform` passes on."""
    spans = finder.spans(log).query("status != 'cut'")
    starts = log.index.searchsorted(spans["start"])
    return np.c_[starts, log.index.searchsorted(spans["end"], side="right")]


def print_f1(logs):
    scores = {}
    for name, data in logs.items():
        marked, unaided = (
            found_rows(fitted(data, is_marked), as_table(data))
            for is_marked in (True, False)
        )
        scores[name] = {
            "marked F1": service.marked_f1(data, marked),
            "unaided F1": service.unaided_f1(data, unaided[:, 0]),
        }
    table = pd.DataFrame(scores).T
    table.loc["mean"] = table.mean()
    print(table.round(3))


def accuracy():
    """F1 on the six logs."""
    print_f1(service.logs())


def others():
    """F1 on 80 cycles of each other set, joined likewise."""
    print_f1({name: service.joined(service.cycles(name), 80) for name in OTHERS})


def faults():
    """Faulty screws as spans of their own, and a monitor on found and true cycles."""
    screws = service.cycles("screw")
    data = service.joined(screws)
    log, true = as_table(data), np.c_[data["starts"], data["ends"]]
    is_faulty = screws["fault"][: len(true)].astype(bool)
    is_trained = ~is_faulty & (np.cumsum(~is_faulty) % 2 == 0)

    def auc(curves, own_curve):
        """Fit on every other good cycle. One that was not found raises no alarm."""
        trained = own_curve[is_trained & (own_curve >= 0)]
        monitor = RHLPMonitor(0.05, random_state=0).fit(curves[trained])
        oddness = -np.asarray(monitor.score_samples(curves))
        oddness = np.append(oddness, oddness.min() - 1)[own_curve]
        return roc_auc_score(is_faulty[~is_trained], oddness[~is_trained])

    parts = {n: log.iloc[start:stop] for n, (start, stop) in enumerate(true)}
    table = pd.concat(parts, names=["cycle", "time"])
    curves = from_dataframe(
        table, curve="cycle", time="time", values=list(log), origin="curve"
    )
    print(f"true cycles: AUC {auc(curves, np.arange(len(true))):.3f}")
    for name, is_marked in ("marked", True), ("unaided", False):
        finder = fitted(data, is_marked)
        rows = found_rows(finder, log)
        lows, highs = np.minimum(true[:, None], rows), np.maximum(true[:, None], rows)
        overlaps = (lows[..., 1] - highs[..., 0]) / (highs[..., 1] - lows[..., 0])
        own_curve = np.where(overlaps.max(axis=1) >= 0.8, overlaps.argmax(axis=1), -1)
        print(
            f"{name}: {(own_curve[is_faulty] >= 0).sum()} of {is_faulty.sum()} faulty "
            f"cycles have their own span; "
            f"AUC {auc(finder.transform(log), own_curve):.3f}"
        )


def noise():
    """Draws in which nothing repeats, of 200 to 10,000 rows and 1 to 3 channels."""
    kinds = {
        "white noise": lambda draws: draws,
        "random walk": lambda draws: draws.cumsum(axis=0),
        "constant": lambda draws: 0 * draws + draws[0],
    }
    for name, make in kinds.items():
        n_empty = 0
        for seed, n_rows in enumerate(np.geomspace(200, 10_000, 60).astype(int)):
            log = make(np.random.default_rng(seed).normal(size=(n_rows, seed % 3 + 1)))
            with warnings.catch_warnings(action="ignore"):
                n_empty += CycleFinder().fit(log).spans(log).empty
        print(f"{name}: no cycles in {n_empty} of 60 draws")


def repeated(data, n_rows):
    """Return a log's rows again and again, a second apart."""
    values = np.resize(data["log"].astype(float), (n_rows, data["log"].shape[1]))
    return pd.DataFrame(values, pd.date_range("2024", periods=n_rows, freq="s"))


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def scale():
    """Time and peak memory, unaided, on the screws' log repeated."""
    data = service.joined(service.cycles("screw"))
    fitted(data, False)  # compiles
    for n_rows in 10**6, 10**7:
        log = repeated(data, n_rows)
        finder, fit_seconds = timed(CycleFinder().fit, log)
        spans, cut_seconds = timed(finder.spans, log)
        log.index = log.index.copy(deep=True)  # forgets what pandas had cached
        tracemalloc.start()
        CycleFinder().fit(log).spans(log)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{n_rows:,} rows: fit {fit_seconds:.1f} s, spans {cut_seconds:.1f} s, "
            f"{len(spans):,} cycles, peak {peak / 1e6:.0f} MB beyond the log"
        )


def rival():
    """Time against subsequence DTW in C, on 40,000 rows of each log repeated."""
    from dtaidistance.subsequence.dtw import subsequence_alignment

    def search(alignment, n_matches):
        return [match.segment for match in alignment.kbest_matches(n_matches)]

    fitted(service.log("strides"), True)  # compiles
    for name, data in service.logs().items():
        log, marks = repeated(data, 40_000), service.examples(data)
        examples = log.index.to_numpy()[marks - [0, 1]]
        finder, fit_seconds = timed(CycleFinder().fit, log, examples)
        spans, cut_seconds = timed(finder.spans, log)
        series = ((log - log.mean()) / log.std()).fillna(0).to_numpy().copy("C")
        align = partial(subsequence_alignment, use_c=True)
        alignment, matrix_seconds = timed(align, series[slice(*marks[0])], series)
        _, match_seconds = timed(search, alignment, len(spans))
        print(
            f"{name}: fit {fit_seconds:.2f} s, spans {cut_seconds:.3f} s; "
            f"dtaidistance: matrix {matrix_seconds:.3f} s, "
            f"matches {match_seconds:.2f} s"
        )


if __name__ == "__main__":
    print_machine()
    parts = [accuracy, faults, noise, scale, rival, others]
    for part in parts:
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            print(f"\n{part.__doc__}")
            part()
