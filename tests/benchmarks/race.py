"""Races lifestats against its peers: pip install ".[bench]" && python tests/benchmarks/race.py

Each time is the best of up to three runs, from a data frame to a result with standard errors, after
a warm-up on 500 rows. A peer that is on course to pass --limit seconds sits out the larger sizes.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from contestants import COVARIATES, LIBRARIES, simulate

JOBS = ("kaplan-meier", "log-rank", "cox", "weibull", "concordance")
# lifelines stops its search early, and R and its port merge times that are merely close.
AGREEMENT = {"lifelines": 1e-3}
USUAL_AGREEMENT = 1e-5

COLD_STARTS = {
    "lifestats": "import lifestats; lifestats.kaplan_meier('4, 7, 8+, 10').table",
    "lifelines": "import lifelines; lifelines.KaplanMeierFitter().fit([4, 7, 8, 10], [1, 1, 0, 1])",
}
FIRST_FIT = """
import time, numpy, lifestats as ls
ls.Lifetime, ls.Surv
stream = numpy.random.default_rng(0)
ageing = numpy.log1p(200 * stream.exponential(1, 1000)) / 5
life = numpy.minimum(ageing, stream.exponential(4, 1000))
start = time.perf_counter()
ls.Lifetime.named({!r}, cuts={}).fit(ls.Surv(life.clip(max=1.3), life < 1.3))
print(time.perf_counter() - start)
"""


def best_time(job, frame):
    times = []
    while len(times) < 3 and sum(times) < 1.5:
        start = time.perf_counter()
        answers = job(frame)
        times.append(time.perf_counter() - start)
    return min(times), np.array(answers, dtype=float)


def in_r(job, frame):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        frame.to_numpy(float).T.tofile(path)
        script = Path(__file__).with_name("contestant.R")
        command = ["Rscript", script, job, path, str(len(frame)), ",".join(frame.columns)]
        seconds, *answers = map(float, subprocess.check_output(command, text=True).split())
    return seconds, np.array(answers)


def race(jobs, sizes, peers, limit):
    libraries = {name: load() for name, load in LIBRARIES.items() if name in ("lifestats", *peers)}
    names = [*libraries, *(["R"] if "R" in peers and shutil.which("Rscript") else [])]
    rows, pace, disagreements = {}, {}, []
    for tied in (True, False):
        for size in sizes:
            frame = simulate(size, tied)
            for job in jobs:
                row = rows[job, "tied" if tied else "untied", size] = {}
                for name in names:
                    too_slow = name != "lifestats" and pace.get((name, job, tied), 0) * size > limit
                    if too_slow or (name != "R" and job not in libraries[name]):
                        continue
                    if name == "R":
                        row[name], answers = in_r(job, frame)
                    else:
                        libraries[name][job](simulate(500, tied))
                        row[name], answers = best_time(libraries[name][job], frame)
                    pace[name, job, tied] = row[name] / size
                    if name == "lifestats":
                        ours = answers
                    tolerance = AGREEMENT.get(name, USUAL_AGREEMENT)
                    if not np.allclose(answers, ours[: answers.size], rtol=tolerance, atol=0):
                        disagreements.append(f"{job}, {size} rows: {name} {answers}, ours {ours}")
    table = pd.DataFrame.from_dict(rows, orient="index").sort_index()
    table["times faster"] = table.drop(columns="lifestats").min(axis=1) / table["lifestats"]
    print(table.rename_axis(["job", "times", "rows"]).round(3).to_string(na_rep="-"))
    return disagreements


def cox_memory(size):
    cox = LIBRARIES["lifestats"]()["cox"]
    cox(simulate(500, True))
    for tied in (True, False):
        frame = simulate(size, tied)[["time", "event", *COVARIATES]]
        tracemalloc.start()
        cox(frame)
        peak = tracemalloc.get_traced_memory()[1] / frame.memory_usage().sum()
        tracemalloc.stop()
        print(f"Cox, {'tied' if tied else 'untied'}: peak memory {peak:.1f} times the data")


def first_results():
    # pip compiles what it installs, as it did the peers, but not a checkout.
    compileall.compile_dir(Path(find_spec("lifestats").origin).parent, quiet=1)
    times = {name: [] for name in COLD_STARTS}
    for _ in range(5):
        for name, script in COLD_STARTS.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", script], check=True)
            times[name].append(time.perf_counter() - start)
    for name, each in times.items():
        print(f"Cold start to a first curve, {name}: {min(each):.2f} s")
    families = (
        "exponential",
        "weibull",
        "gompertz",
        "makeham",
        "log-normal",
        "log-logistic",
        "gamma",
    )
    for family, cuts in [*((each, None) for each in families), ("piecewise-constant", [0.5, 1])]:
        seconds = subprocess.check_output([sys.executable, "-c", FIRST_FIT.format(family, cuts)])
        print(f"Derive and fit to 1,000 rows in a new process, {family}: {float(seconds):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="*", choices=JOBS, default=JOBS)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--peers", nargs="*", default=["statsmodels", "survival", "lifelines", "R"])
    parser.add_argument("--limit", type=float, default=15)
    parser.add_argument("--race-only", action="store_true", help="skip memory and cold starts")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    failures = (
        race(options.jobs, options.sizes, options.peers, options.limit) if options.jobs else []
    )
    if not options.race_only:
        cox_memory(max(options.sizes))
        first_results()
    sys.exit("\n".join(["The answers differ:", *failures]) if failures else 0)
