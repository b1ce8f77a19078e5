"""Hazard ratios and contrasts."""

import lifestats as ls

STUDIES = [
    ("cancer of the larynx", "death"),
    ("melanoma", "recurrence"),
    ("cancer of the cervix", "death"),
]


def write(q: ls.Question) -> None:
    disease, event = q.draw.choice(STUDIES)
    age, years = q.draw.decimal(0.015, 0.055, 3), q.draw.choice([5, 10, 15, 20])
    second, gap = q.draw.decimal(0.2, 0.7), q.draw.decimal(0.25, 0.9)
    third = round(second + gap, 2)
    errors = [q.draw.decimal(0.2, 0.3), q.draw.decimal(0.2, 0.3)]
    covariance = q.draw.decimal(0.015, 0.03, 3)
    units = ls.formulas["hazard-ratio-for-c-units"]
    levels = ls.formulas["hazard-ratio-between-levels"]
    given = {"beta_1": second, "beta_2": third, "s_1": errors[0], "s_2": errors[1], "C": covariance}
    between, variance = levels.up_to("HR"), levels.up_to("Var")
    ratio = ls.Estimate.ratio(float(between.exact(**given)), float(levels.exact(**given)))
    q.require(abs(ratio.lower - 1) > 0.04)

    q.say(
        f"A Cox model for the time to {event} was fitted to patients with {disease}. Stage 1 is "
        f"the reference level, and the two stage coefficients have covariance {covariance}."
    )
    q.table(
        {
            "term": ["age, in years", "stage 2", "stage 3"],
            "coefficient": [age, second, third],
            "standard error": [q.draw.decimal(0.008, 0.014, 3), *errors],
        }
    )
    for_units = q.formula(
        "A covariate has coefficient $beta$. Find the hazard ratio for an increase of $c$ units.",
        units,
        marks=1,
        mistakes={"ratio-times-units": ("c*exp(beta)", "The ratios for each unit multiply.")},
    )
    q.number(
        f"Find the hazard ratio for being {years} years older, at the same stage.",
        units.exact(beta=age, c=years),
        marks=1,
        decimals=2,
        follows=for_units(beta=age, c=years),
        mistakes={
            "ratio-times-units": (
                years * units.exact(beta=age, c=1),
                f"The yearly ratio was multiplied by {years}, and not raised to that power.",
            ),
            "log-for-ratio": (age * years, "That is the log of the ratio."),
        },
        working=("The ratio is ", units.substituted(beta=age, c=years), "."),
    )
    estimate = q.number(
        "Find the hazard ratio for stage 3 against stage 2, at the same age.",
        ratio.value,
        decimals=2,
        mistakes={
            "wrong-reference": (units.exact(beta=third, c=1), "That is stage 3 against stage 1."),
            "coefficients-divided": (third / second, "Divide the ratios, not the coefficients."),
        },
        working=[between, ("Here it is ", between.substituted(**given), ".")],
    )
    se = q.number(
        "Find the standard error of the log of that ratio.",
        ratio.se,
        mistakes={
            "covariance-ignored": (
                levels.exact(**given | {"C": 0}),
                "The covariance was left out.",
            ),
            "covariance-added": (
                levels.exact(**given | {"C": -covariance}),
                "For a difference, twice the covariance is subtracted.",
            ),
            "variance-for-standard-error": (ratio.se**2, "That is the variance: take its root."),
        },
        working=[
            lambda: variance.working(without=["h_1", "h_2", "HR"]),
            ("Take the square root of ", variance.substituted(**given), "."),
        ],
    )
    lower = q.limit(
        "Hence find the lower 95% confidence limit for the ratio.",
        ratio.lower,
        estimate,
        log_se=se,
        decimals=2,
        mistakes={
            "not-on-log-scale": (
                estimate - 1.96 * se,
                "The standard error is that of the log, so work on that scale.",
            ),
        },
        working=[
            "Go 1.96 standard errors below the log of the ratio, and take the exponential.",
            ratio.sentence,
        ],
    )
    worse, unclear = "Stage 3 has a significantly higher hazard.", "The two hazards may be equal."
    q.choice(
        "At the 5% level, how does stage 3 compare with stage 2?",
        worse if ratio.lower > 1 else unclear,
        {
            worse: "The interval includes 1.",
            unclear: "The interval lies above 1.",
            "It cannot be said without the baseline hazard.": "The baseline cancels out.",
        },
        follows={worse: lower > 1, unclear: lower <= 1},
        working="Equal hazards have a ratio of 1: see whether the interval includes it.",
    )
