"""How the time for exposure, stratified tables and meta-analysis grows with the rows.

Run with ``python tests/benchmarks/tables.py``.
"""

import time
from functools import partial

import numpy as np
import pandas as pd

import lifestats as ls

random = np.random.default_rng(1)


def lives(size):
    birth = np.datetime64("1930-01-01") + random.integers(0, 15_000, size)
    entry = np.datetime64("2010-01-01") + random.integers(0, 3000, size)
    exit, died = entry + random.integers(1, 3000, size), random.random(size) < 0.2
    return [pd.DataFrame({"birth": birth, "entry": entry, "exit": exit, "died": died})]


def tables(size):
    """Each is there with its rows swapped too, so the common odds ratio is 1."""
    half = random.integers(1, 2000, (size // 2, 4))
    return [np.vstack([half, half[:, [2, 3, 0, 1]]])]


def studies(size):
    return [random.normal(size=size), random.uniform(0.1, 1.1, size)]


JOBS = {
    "exact exposure": (ls.exact_exposure, lives),
    "Mantel-Haenszel": (ls.mantel_haenszel, tables),
    "DerSimonian-Laird": (ls.meta_analysis, studies),
    "REML": (partial(ls.meta_analysis, method="reml"), studies),
}


def seconds(job, data):
    start = time.process_time()
    job(*data)
    return time.process_time() - start


if __name__ == "__main__":
    print(f"{'rows':20}{'100,000':>10}{'1,000,000':>12}{'ratio':>8}")
    for name, (job, make) in JOBS.items():
        job(*make(100))
        small, large = (
            min(seconds(job, data) for _ in range(2)) for data in map(make, (10**5, 10**6))
        )
        print(f"{name:20}{small:8.2f} s{large:10.2f} s{large / small:8.1f}")
