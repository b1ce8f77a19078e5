"""The stratified log-rank test."""

import lifestats as ls

STUDIES = [
    ("surgery", "radiotherapy", "recurrence", "stage", ["advanced", "early"]),
    ("a new stent", "the usual stent", "a second operation", "age", ["older", "younger"]),
    ("a new drug", "the usual drug", "relapse", "severity", ["severe", "mild"]),
]
# For each stratum and group: the patients, how many are censored, and the range of their times.
PLANS = [[(3, 1, 5, 16), (4, 1, 1, 10)], [(4, 2, 20, 40), (3, 1, 14, 27)]]


def write(q: ls.Question) -> None:
    treated, control, event, factor, strata = q.draw.choice(STUDIES)
    lists = {
        (stratum, group): q.draw.follow_up(size, censored=lost, low=low, high=high)
        for stratum, plan in zip(strata, PLANS, strict=True)
        for group, (size, lost, low, high) in zip("AB", plan, strict=True)
    }
    rows = [(*cell, *row) for cell, pair in lists.items() for row in zip(*pair, strict=True)]
    data = dict(zip([factor, "group", "time", "event"], zip(*rows, strict=True), strict=True))
    test = ls.logrank(f"Surv(time, event) ~ group + strata({factor})", data)
    own, steps = test.table.loc["A"], test.event_table.query("group == 'A'")
    q.require(own["score"] < -0.6 and (steps["variance"] > 0).sum() >= 4)
    merged = ls.logrank("Surv(time, event) ~ group", data)
    q.require(abs(merged.statistic - test.statistic) > 0.2 and abs(test.statistic - 3.84) > 0.15)
    q.require(abs(merged.table.loc["A", "variance"] - own["variance"]) > 0.03)
    everyone = test.event_table.groupby(["stratum", "time"], sort=False)[
        ["observed", "at_risk"]
    ].sum()
    tables = list(zip(everyone["observed"], everyone["at_risk"], steps["at_risk"], strict=True))
    theory, chi_square = ls.formulas["logrank-variance"], ls.formulas["logrank-statistic"]
    ignored = "The strata were merged. Compare each patient only with others in their stratum."

    q.say(
        f"A hospital's records compare {treated} (group A) with {control} (group B), for patients "
        f"who are classed by {factor}. These are the months until {event}; + marks a censored time."
    )
    q.table(
        {factor: strata}
        | {f"group {x}": [q.listed(*lists[each, x]) for each in strata] for x in "AB"}
    )
    spread = q.formula(
        "At one time in one stratum there are $d$ events among $n$ at risk, of whom $n_1$ are in "
        "group A. If the groups have the same hazard, what is the variance of the number of these "
        "events that are in group A?",
        theory,
        assume={"n": "n > 1", "d": "d < n", "n_1": "n_1 < n"},
        mistakes={
            "mean-for-variance": (theory["E"], "That is the mean."),
            "binomial-for-hypergeometric": (
                "d*(n_1/n)*(1 - n_1/n)",
                "That is binomial, which is right only for a single event.",
            ),
        },
        working="It is derived below.",
    )
    expected = q.number(
        f"Stratifying by {factor}, how many events in all are expected in group A?",
        own["expected"],
        marks=3,
        mistakes={
            "strata-ignored": (merged.table.loc["A", "expected"], ignored),
            "other-group": (test.table.loc["B", "expected"], "That is the number for group B."),
        },
        working="Form the risk sets within each stratum, and add over both, as in the table below.",
    )
    variance = q.number(
        "Calculate the variance of the observed less the expected events in group A.",
        own["variance"],
        marks=3,
        follows=sum(spread(d=d, n=n, n_1=n_1) for d, n, n_1 in tables if n > 1),
        mistakes={"strata-ignored": (merged.table.loc["A", "variance"], ignored)},
        working="Add the column V of the same table. A lone patient at risk adds nothing.",
    )
    observed = int(own["observed"])
    statistic = q.number(
        "Hence calculate the stratified log-rank statistic, in its chi-square form.",
        test.statistic,
        decimals=2,
        follows=chi_square.exact(O=observed, E=expected, V=variance),
        mistakes={"strata-ignored": (merged.statistic, ignored)},
        working=(
            "It is ",
            chi_square.substituted(O=observed, E=own["expected"], V=own["variance"]),
            ".",
        ),
    )
    better = f"Allowing for {factor}, group A does significantly better."
    unclear = f"Allowing for {factor}, the difference could well be chance."
    q.choice(
        "What does the test show at the 5% level?",
        better if test.p_value < 0.05 else unclear,
        {
            better: "The statistic is below 3.84.",
            unclear: "The statistic is above 3.84.",
            f"The outlook does not depend on {factor}.": "The strata are never compared.",
        },
        follows={better: statistic > 3.84, unclear: statistic <= 3.84},
        working=(
            "The 5% point of chi-square on one degree of freedom is 3.84. With the strata merged "
            "the statistic would be ",
            merged.statistic,
            ", but patients with different outlooks would then be compared.",
        ),
    )
    q.choice(
        f"A Cox model for the treatment is stratified by {factor}. What does it assume?",
        "Each stratum has its own baseline hazard, and they share one hazard ratio.",
        {
            "The strata share one baseline hazard, and each has its own hazard ratio.": (
                "That is a model with an interaction, and no strata."
            ),
            "The hazards in the two strata are proportional to each other.": (
                "Stratifying is the way to avoid that assumption."
            ),
        },
        working="Its partial likelihood multiplies those of the strata, with one coefficient. "
        "Without ties, its score test is this log-rank test.",
    )
    q.solution(test.explain)
