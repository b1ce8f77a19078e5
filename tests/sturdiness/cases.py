"""One sound call to every public function, for the tests to spoil."""

from functools import cache
from functools import partial as call

import numpy as np
import pandas as pd

import lifestats as ls

DATA = pd.DataFrame(
    {
        "time": [2, 3, 3, 5, 6, 7, 9, 10, 12, 14, 15, 20],
        "upper": [4, 5, 9, 8, 7, 11, 12, 15, 13, 18, 19, 22],
        "died": [1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        "cause": [1, 2, 0, 1, 2, 0, 2, 1, 0, 1, 2, 0],
        "count": [0, 9, 1, 0, 14, 2, 0, 1, 22, 3, 0, 7],
        "arm": list("abababbabaab"),
        "x": [1, 2, 2, 1, 0, 3, 1, 2, 1, 1, 0, 2],
        "weight": [0, 2, 1, 1, 2, 1, 1, 3, 1, 1, 2, 0],
    }
)
MORTALITY = pd.DataFrame(
    {"age": range(60, 66), "deaths": [10, 13, 12, 17, 19, 25], "exposure": 1000}
)
LIVES = pd.DataFrame(
    {"birth": [1950.5, 1951.2], "entry": 2010, "exit": [2011.25, 2013], "died": [1, 0]}
)
TIMES, CAUSES = "Surv(time, died)", "Competing(time, cause)"
TABLES = [(10, 20, 5, 25), (8, 12, 6, 24)]

MODEL = f"{TIMES} ~ x"
DATA["chance"] = [0.2, 0.3, 0.5, 0.4, 0.7, 0.1, 0.6, 0.5, 0.8, 0.7, 0.9, 0.6]
STANDARD = pd.DataFrame({"age": range(60, 66), "q": [0.011, 0.012, 0.014, 0.016, 0.02, 0.023]})


@cache
def fitted(kind):
    """Fits are made when a test asks, so that collecting the tests stays quick."""
    if kind in ("exponential", "weibull"):
        return ls.Lifetime.named(kind).fit(TIMES, DATA)
    return ls.cox(MODEL, DATA)


class Fitted(str):
    """Stands for `fitted(kind)` among a case's arguments."""


COX, EXPONENTIAL, WEIBULL = map(Fitted, ("cox", "exponential", "weibull"))

# Each takes a frame next, and uses the columns beside it.
ON_FRAMES = [
    (call(ls.kaplan_meier, f"{TIMES} ~ arm"), DATA, "time died arm"),
    (call(ls.nelson_aalen, TIMES), DATA, "time died"),
    (call(ls.turnbull, "Interval(time, upper)"), DATA, "time upper"),
    (call(ls.actuarial_survival, TIMES, breaks=[0, 5, 10, 30]), DATA, "time died"),
    (call(ls.logrank, f"{TIMES} ~ x", trend=True), DATA, "time died x"),
    (call(ls.cumulative_incidence, CAUSES, weights="weight"), DATA, "time cause weight"),
    (call(ls.gray_test, f"{CAUSES} ~ arm"), DATA, "time cause arm"),
    (call(ls.fine_gray, f"{CAUSES} ~ x"), DATA, "cause x"),
    (call(ls.decrement_rates, CAUSES), DATA, "time cause"),
    (call(ls.poisson, "count ~ x + arm", exposure="time"), DATA, "count time arm"),
    (call(ls.negative_binomial, "count ~ x"), DATA, "count x"),
    (call(ls.aft, f"{TIMES} ~ x"), DATA, "died x"),
    (call(ls.life_table), MORTALITY, "age deaths exposure"),
    (call(ls.graduate), MORTALITY, "deaths"),
    (call(ls.exact_exposure), LIVES, "birth exit died"),
    (call(ls.empirical_survival, "Surv(time)"), DATA, "time"),
    (call(ls.reverse_time_kaplan_meier, "Surv(time, right_truncation=upper)"), DATA, "upper"),
    (call(ls.logrank_by_period, f"{TIMES} ~ arm", cuts=[6]), DATA, "time died"),
    (call(ls.plot_follow_up, TIMES), DATA, "time"),
    (call(ls.rate, TIMES), DATA, "time died"),
    (call(ls.compare_samples, f"{TIMES} ~ arm", model="exponential"), DATA, "time died"),
    (call(ls.proportional_hazards, MODEL), DATA, "time x"),
    (call(ls.piecewise_exponential, MODEL, cuts=[6]), DATA, "time died"),
    (call(ls.split_episodes, TIMES, cuts=[6]), DATA, "time"),
    (call(ls.cox, MODEL, weights="weight"), DATA, "time died x weight"),
    (call(ls.conditional_logistic, "died ~ x + strata(arm)"), DATA, "died x arm"),
    (call(ls.additive_hazards, MODEL), DATA, "time died x"),
    (call(ls.cause_specific_cox, f"{CAUSES} ~ x"), DATA, "cause x"),
    (call(ls.counting_process, TIMES, hazard=0.1), DATA, "time died"),
    (call(ls.graphical_check, f"{TIMES} ~ arm"), DATA, "time died"),
    (call(ls.stepwise, f"{MODEL} + arm"), DATA, "died x"),
    (call(ls.best_subsets, f"{MODEL} + arm"), DATA, "died x"),
    (call(ls.purposeful_selection, f"{MODEL} + arm"), DATA, "died x"),
    (call(ls.concordance, MODEL), DATA, "time died x"),
    (call(ls.accuracy, MODEL, cut=1, horizon=8), DATA, "died x"),
    (call(ls.roc, MODEL, horizon=8), DATA, "died x"),
    (call(ls.cumulative_auc, MODEL, times=8), DATA, "died x"),
    (call(ls.incident_auc, MODEL), DATA, "died x"),
    (call(ls.brier_score, TIMES, survival="chance", times=8), DATA, "died chance"),
    (call(ls.calibration, TIMES, survival="chance", horizon=6, groups=3), DATA, "died chance"),
    (call(ls.graduate_in_bands, width=2), MORTALITY, "deaths exposure"),
    (call(ls.whittaker_henderson, smoothing=10), MORTALITY, "deaths exposure"),
    (call(ls.mortality_tests, standard=STANDARD), MORTALITY, "deaths exposure"),
    (call(ls.lexis_diagram), LIVES, "birth exit"),
]
ON_VALUES = [
    call(ls.kaplan_meier, "4, 7, 8+"),
    call(ls.actuarial_from_counts, [0, 1, 2], [9, 8], [20, 62], at_start=100),
    call(ls.two_by_two, 20, 380, 6, 594),
    call(ls.mantel_haenszel, TABLES),
    call(ls.proportion, 3, 12),
    call(ls.smr, 15, 10),
    call(ls.direct_standardisation, [2, 18], [1000, 3000], [1, 1]),
    call(ls.meta_analysis, [-1, 0, 1], [0.25, 0.2, 0.25]),
    call(ls.sample_size.logrank, 0.7, power=0.8, median=2, accrual=2, follow_up=3),
    call(ls.LifeTable.from_q, [0.1, 0.5, 1]),
    call(ls.crude_rates, [10, 12], [95, 90]),
    call(ls.decrement_table, rates={"death": 0.1, "lapse": 0.2}),
    call(ls.PoissonProcess(1.5).at_least, 3, 2),
    call(ls.bootstrap, np.mean, [1, 2, 3, 10], replicates=20, seed=1),
    call(ls.sample_size.two_means, 5, 10, power=0.8),
    call(ls.sample_size.two_proportions, 0.1, 0.05, power=0.8),
    call(ls.meta_analysis_of_tables, TABLES),
    call(ls.screening, 90, 50, 10, 850),
    call(ls.predictive_values, 0.9, 0.95, 0.01),
    call(ls.age_specific_rates, [2, 18], [1000, 3000]),
    call(ls.indirect_standardisation, 30, [1000, 3000], [0.002, 0.006]),
    call(ls.census_exposure, {2020: [100, 80], 2021: [110, 90]}, first_age=60),
    call(ls.average_rate, 1000, 100, 5),
    call(ls.rate_ratio, 21, 182, 9, 359),
    call(ls.discrete_lifetime, [0.1, 0.5, 1]),
    call(ls.convert_weibull, {"lambda": 0.25, "kappa": 2}, to="scipy"),
    call(ls.pearson_test, [18, 12], [15, 15]),
    call(ls.likelihood_ratio_test, EXPONENTIAL, WEIBULL),
    call(ls.goodness_of_fit, EXPONENTIAL, [4, 8, 12]),
    call(ls.residuals, COX),
    call(ls.influence, COX),
    call(ls.functional_form, COX, "x"),
    call(ls.overall_fit, COX, 3),
    call(ls.ph_test, COX),
    call(ls.ph_correlation_test, COX),
    call(ls.ph_interaction_test, COX),
    call(ls.ph_supremum_test, COX, replicates=20, seed=1),
    call(ls.plot_diagnostics, COX),
    call(ls.follow_up, ["2020-02-01"], "1 March 2020"),
    call(ls.Surv, [4, 7], [1, 0]),
    call(ls.Interval, [4, 7], [5, 9]),
    call(ls.Competing, [4, 7], [1, 2]),
    call(ls.Steps, [5]),
    call(ls.Lifetime, hazard="t/2"),
    call(ls.Likelihood, "d*log(mu) - mu*Y", ["mu"]),
    call(ls.CompetingHazards, {"death": 0.1, "lapse": 0.2}),
    call(ls.MarkovModel, {"well -> dead": "mu"}),
    call(ls.MarkovChain, [[0.9, 0.1], [0.3, 0.7]]),
    call(ls.BirthDeath, "lambda*n", "mu*n"),
    call(ls.PoissonProcess, 1.5),
    call(ls.parse, "a*t"),
    call(ls.check, "2*t", "t + t"),
    call(ls.check_steps, ["t + t", "2*t"]),
    call(ls.exercise, "kaplan-meier", seed=1),
    call(ls.datasets.load, "lung"),
    call(ls.datasets.describe, "lung"),
]
# These read or write files, and are tried beside the other tests of files.
ON_FILES = {"read_table", "set_exam", "mark_exam", "open_paper"}
# These are handed to the user, who has nothing to pass to them.
NOT_CALLED = {"DataWarning", "FitError", "InputError", "exercise_topics", "formulas", "Question"}
NOT_CALLED |= {"Curve", "Derivation", "Estimate", "Fit", "LifeTable", "Report", "Step", "Test"}
NOT_CALLED |= {"Verdict", "datasets", "sample_size"}


def arguments_of(case):
    """A case's positional arguments, with each fit in its place."""
    return [fitted(each) if isinstance(each, Fitted) else each for each in case.args]
