"""Comparing two rates."""

import sympy

import lifestats as ls

STUDIES = [
    ("night workers", "day workers", "heart attacks"),
    ("welders", "other shipyard workers", "cases of pneumonia"),
    ("users of a sleeping pill", "non-users", "serious falls"),
]


def write(q: ls.Question) -> None:
    exposed, others, what = q.draw.choice(STUDIES)
    events = [q.draw.integer(14, 45), q.draw.integer(12, 40)]
    years = [q.draw.integer(1000, 2500, 50), q.draw.integer(1500, 3500, 50)]
    ratio = ls.rate_ratio(events[0], years[0], events[1], years[1])
    q.require(1.15 < ratio.value < 2.4 and abs(ratio.lower - 1) > 0.05)
    q.require((ratio.lower > 1) == (ratio.test.p_value < 0.05))
    theory = ls.formulas["log-rate-ratio-variance"]

    q.say(
        f"A cohort study counted {what} among {exposed} and {others}. Take each rate as constant."
    )
    q.table({"group": [exposed, others], "events": events, "person-years": years})
    variance = q.formula(
        "Two independent groups have $D_1$ and $D_0$ events. Use the delta method to find the "
        "variance of the log of the ratio of their estimated rates.",
        theory,
        marks=3,
        mistakes={
            "variances-subtracted": ("1/D_1 - 1/D_0", "Variances add, even for a difference."),
            "standard-error-for-variance": (
                sympy.sqrt(theory.result),
                "That is the standard error.",
            ),
        },
    )
    estimate = q.number(
        f"Estimate the rate ratio for {exposed} against {others}.",
        ratio.value,
        marks=1,
        decimals=2,
        mistakes={
            "ratio-inverted": (1 / ratio.value, "The groups are the wrong way round."),
            "time-ignored": (events[0] / events[1], "That compares counts, and not rates."),
        },
        working="Divide one rate by the other. This and the next two parts are worked below.",
    )
    lower = q.limit(
        "Find the lower 95% confidence limit for the ratio, working on the log scale.",
        ratio.lower,
        estimate,
        variance(D_1=events[0], D_0=events[1]),
        marks=3,
        decimals=2,
    )
    q.number(
        "Calculate the likelihood-ratio statistic for the hypothesis that the rates are equal.",
        ratio.test.statistic,
        marks=3,
        decimals=2,
        mistakes={
            "not-doubled": (ratio.test.statistic / 2, "The fall in log-likelihood was not doubled.")
        },
    )
    higher, unclear = f"The rate is significantly higher in {exposed}.", "The rates may be equal."
    q.choice(
        "What does the study show at the 5% level?",
        higher if ratio.lower > 1 else unclear,
        {
            higher: "The interval includes 1.",
            unclear: "The interval lies above 1.",
            "The exposure is proved to be a cause.": "The groups may differ in other ways.",
        },
        follows={higher: lower > 1, unclear: lower <= 1},
        working="Equal rates have a ratio of 1: see whether the interval includes it.",
    )
    q.solution(ratio.explain)
