"""How time and memory grow with the rows, for every estimator: python tests/benchmarks/growth.py

Each job runs on a million subjects and on a tenth of that, with tied times and with untied. Each
time is the best of up to five runs after a warm-up. Give words to run only the jobs
whose names hold one of them.
"""

import argparse
import time
import tracemalloc
import warnings
from functools import cache

import numpy as np
import pandas as pd

import lifestats as ls

LIVES, CAUSES, TERMS = "Surv(time, died)", "Competing(time, cause)", "a + b + c"
MODEL, SCORED = f"{LIVES} ~ {TERMS}", f"{LIVES} ~ a"
BREAKS = np.arange(0, 2101, 100)
ILLNESS = {"well -> ill": "sigma", "well -> dead": "mu", "ill -> dead": "nu"}


@cache
def cohort(size, tied):
    """Weibull lifetimes in families of four, with uniform censoring and a second cause."""
    stream = np.random.default_rng(1)
    data = pd.DataFrame(stream.normal(size=(size, 3)), columns=["a", "b", "c"])
    family, clock = np.arange(size) // 4, np.ceil if tied else np.asarray
    risk = np.exp(0.5 * data["a"] - 0.3 * data["b"]) * stream.gamma(4, 1 / 4, size)[family]
    life, stop = 700 * (stream.exponential(size=size) / risk) ** 0.8, stream.uniform(0, 2000, size)
    exit_time, died = clock(np.minimum(life, stop)), life <= stop
    return data.assign(
        time=exit_time,
        died=died,
        entry=np.floor(exit_time * stream.uniform(0, 0.5, size)),
        lower=np.floor(exit_time / 30) * 30,
        upper=np.where(died, np.floor(exit_time / 30) * 30 + 30, np.inf),
        cause=died * stream.integers(1, 3, size),
        arm=stream.integers(2, size=size),
        site=stream.integers(100, size=size),
        family=family,
        count=stream.poisson(risk),
        case=np.arange(size) % 4 < 2,
        surviving=np.exp(-0.35 * np.exp(0.5 * data["a"])),
    )


def fitted(data):
    return ls.cox(MODEL, data)


def dated(data):
    entry = 2010 + data["a"].abs()
    columns = {"birth": 1950 + 5 * data["b"], "entry": entry, "exit": entry + data["time"] / 365}
    return pd.DataFrame(columns | {"died": data["died"]})


def histories(data):
    rates = {"sigma": 0.2, "mu": 0.1, "nu": 0.4}
    return ls.MarkovModel(ILLNESS).simulate(len(data), rates, until=5, seed=1)


def tables(data):
    return np.random.default_rng(1).integers(1, 40, (len(data) // 10, 4))


def studies(data):
    return data["a"].to_numpy(), np.exp(data["b"].to_numpy() / 2 - 1)


# A job takes the cohort. Of a pair, the first prepares what the second takes, and is not timed.
JOBS = {
    "kaplan_meier": lambda d: ls.kaplan_meier(LIVES, d),
    "kaplan_meier, entry and groups": lambda d: ls.kaplan_meier("Surv(entry, time, died) ~ arm", d),
    "kaplan_meier, median and mean": (
        lambda d: ls.kaplan_meier(LIVES, d),
        lambda curve: (curve.median, curve.restricted_mean(1000)),
    ),
    "empirical_survival": lambda d: ls.empirical_survival("Surv(time)", d),
    "nelson_aalen": lambda d: ls.nelson_aalen(LIVES, d),
    "actuarial_survival": lambda d: ls.actuarial_survival(LIVES, d, breaks=BREAKS),
    "reverse_time_kaplan_meier": lambda d: ls.reverse_time_kaplan_meier(
        ls.Interval(d["time"].where(d["died"]), d["time"])
    ),
    "turnbull": lambda d: ls.turnbull("Interval(lower, upper)", d),
    "logrank": lambda d: ls.logrank(f"{LIVES} ~ arm", d),
    "logrank, many strata": lambda d: ls.logrank(f"{LIVES} ~ arm + strata(family)", d),
    "logrank_by_period": lambda d: ls.logrank_by_period(f"{LIVES} ~ arm", d, cuts=[300, 600]),
    "rate": lambda d: ls.rate(LIVES, d),
    "Lifetime.fit, typed": lambda d: ls.Lifetime(hazard="a*t^b").fit(LIVES, d),
    "Lifetime.fit, intervals": lambda d: ls.Lifetime.named("weibull").fit(
        "Interval(lower, upper)", d
    ),
    "aft, Weibull": lambda d: ls.aft(MODEL, d),
    "aft, log-normal": lambda d: ls.aft(MODEL, d, "log-normal"),
    "proportional_hazards, Gompertz": lambda d: ls.proportional_hazards(MODEL, d, "gompertz"),
    "piecewise_exponential": lambda d: ls.piecewise_exponential(MODEL, d, [300, 600]),
    "poisson": lambda d: ls.poisson(f"count ~ {TERMS}", d),
    "negative_binomial": lambda d: ls.negative_binomial(f"count ~ {TERMS}", d),
    "cox": fitted,
    "cox, entry and strata": lambda d: ls.cox(
        f"Surv(entry, time, died) ~ {TERMS} + strata(site)", d
    ),
    "cox, clusters": lambda d: ls.cox(f"{MODEL} + cluster(family)", d),
    "cox, Firth": lambda d: ls.cox(MODEL, d, firth=True),
    "cox, typed risk": lambda d: ls.cox(f"{LIVES} ~ arm", d, relative_risk="1 + beta*arm"),
    "cox, step effect": lambda d: ls.cox(MODEL, d, varying={"a": ls.Steps([365])}),
    "cox, gamma frailty": lambda d: ls.cox(f"{MODEL} + frailty(family)", d),
    "cox, prediction": (fitted, lambda fit: fit.predict({"a": [1], "b": [0], "c": [0]})[0].table),
    "conditional_logistic": lambda d: ls.conditional_logistic(
        f"case ~ {TERMS} + strata(family)", d
    ),
    "additive_hazards": lambda d: ls.additive_hazards(MODEL, d),
    "residuals, deviance": (fitted, lambda fit: fit.residuals("deviance")),
    "residuals, dfbetas": (fitted, lambda fit: fit.residuals("dfbetas")),
    "ph_test": (fitted, ls.ph_test),
    "ph_correlation_test": (fitted, ls.ph_correlation_test),
    "ph_supremum_test": (fitted, lambda fit: ls.ph_supremum_test(fit, replicates=20, seed=1)),
    "overall_fit": (fitted, ls.overall_fit),
    "stepwise": lambda d: ls.stepwise(MODEL, d),
    "concordance": lambda d: ls.concordance(SCORED, d),
    "roc": lambda d: ls.roc(SCORED, d, horizon=300),
    "cumulative_auc": lambda d: ls.cumulative_auc(SCORED, d, times=300),
    "incident_auc": lambda d: ls.incident_auc(SCORED, d),
    "brier_score": lambda d: ls.brier_score(LIVES, d, survival="surviving", times=300),
    "calibration": lambda d: ls.calibration(LIVES, d, survival="surviving", horizon=300),
    "cumulative_incidence": lambda d: ls.cumulative_incidence(CAUSES, d),
    "gray_test": lambda d: ls.gray_test(f"{CAUSES} ~ arm", d),
    "gray_test, many strata": lambda d: ls.gray_test(f"{CAUSES} ~ arm + strata(family)", d),
    "fine_gray": lambda d: ls.fine_gray(f"{CAUSES} ~ {TERMS}", d),
    "cause_specific_cox": lambda d: ls.cause_specific_cox(f"{CAUSES} ~ {TERMS}", d),
    "decrement_rates": lambda d: ls.decrement_rates(CAUSES, d, cuts=[300, 600]),
    "counting_process": lambda d: ls.counting_process(LIVES, d, hazard=0.001),
    "MarkovModel.fit": (histories, lambda d: ls.MarkovModel(ILLNESS).fit(d)),
    "exact_exposure": (dated, ls.exact_exposure),
    "mantel_haenszel": (tables, ls.mantel_haenszel),
    "meta_analysis": (studies, lambda pair: ls.meta_analysis(*pair, "reml")),
}


def seconds(job, data, runs=5):
    """The best of a few runs. Each is prepared afresh, since a result remembers its work."""
    prepare, run = job if isinstance(job, tuple) else (lambda given: given, job)
    times, began = [], time.perf_counter()
    while len(times) < runs and time.perf_counter() - began < 8:
        given, start = prepare(data), time.perf_counter()
        run(given)
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(job, data):
    tracemalloc.start()
    seconds(job, data, runs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(words, size, memory):
    print(f"{'':32}{'tied':>22}{'untied':>24}")
    for name, job in JOBS.items():
        if words and not any(word in name for word in words):
            continue
        line = f"{name:32}"
        for tied in (True, False):
            try:
                seconds(job, cohort(1000, tied), runs=1)
                few, many = (seconds(job, cohort(each, tied)) for each in (size // 10, size))
                line += f"{many:9.3f} s, {many / few:5.1f}-fold "
            except ls.InputError as error:
                line += f"  refused: {error}"
                continue
            if memory:
                line += f"{megabytes(job, cohort(size, tied)):5.0f} MB"
        print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--memory", action="store_true", help="show the peak memory too")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ls.DataWarning)
    main(options.words, options.size, options.memory)
