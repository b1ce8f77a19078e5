"""Poisson regression for rates, and confounding."""

import sympy

import lifestats as ls

STUDIES = [
    ("deaths from heart disease", "smokers", "non-smokers"),
    ("cases of bladder cancer", "dye workers", "office staff"),
    ("strokes", "heavy drinkers", "light drinkers"),
]


def write(q: ls.Question) -> None:
    what, exposed, others = q.draw.choice(STUDIES)
    many, few = q.draw.integers(2, 9, 14), q.draw.integers(2, 3, 6)
    are_older = q.draw.chance(0.5)
    years = [many[0], few[0], few[1], many[1]] if are_older else [few[0], many[0], many[1], few[1]]
    x, z = [0, 1, 0, 1], [0, 0, 1, 1]
    base, effect, ageing = q.draw.decimal(2, 4), q.draw.decimal(1.4, 2.4), q.draw.decimal(2.5, 4)
    counts = [
        round(y * base * effect**i * ageing**j) + q.draw.integer(-3, 3)
        for y, i, j in zip(years, x, z, strict=True)
    ]
    fit = ls.poisson("d ~ x + z", {"d": counts, "x": x, "z": z, "y": years}, exposure="y")
    # The answers are worked from the coefficients as they are printed.
    a, b, c = (round(float(each), 3) for each in fit.params)
    q.require(b > 0.15)
    theory, units = ls.formulas["poisson-regression"], ls.formulas["hazard-ratio-for-c-units"]
    totals = {
        "D_1": sum(counts[1::2]),
        "Y_1": sum(years[1::2]),
        "D_0": sum(counts[::2]),
        "Y_0": sum(years[::2]),
    }
    pooled, mean = ls.formulas["rate-ratio"], theory.up_to("m")
    q.require((pooled.exact(**totals) > units.exact(beta=b, c=1)) == are_older)

    q.say(f"The table gives the {what} in a cohort, with the time at risk in thousands of years.")
    q.table(
        {
            "age": ["under 60"] * 2 + ["60 or over"] * 2,
            "group": [others, exposed] * 2,
            "events": counts,
            "time at risk": years,
        }
    )
    q.formula(
        "A count $y$ is Poisson with mean $exp(eta)$. Find the score for $eta$.",
        theory.up_to("U"),
        assume={"eta": "real"},
        mistakes={
            "score-for-mean": ("y/exp(eta) - 1", "That is the slope in the mean, not in $eta$.")
        },
    )
    crude = q.number(
        f"Ignoring age, find the rate ratio for {exposed} against {others}.",
        pooled.exact(**totals),
        decimals=2,
        mistakes={
            "time-ignored": (totals["D_1"] / totals["D_0"], "That compares counts, and not rates.")
        },
        working=(
            "Add over the ages, and divide one rate by the other: ",
            pooled.substituted(**totals),
            ".",
        ),
    )
    q.say(
        "A Poisson regression has the log of the time at risk, in thousands, as an offset. Its "
        f"intercept is {a}, and its coefficients are {b} for {exposed} and {c} for being 60 or "
        "over."
    )
    adjusted = q.number(
        "Find the rate ratio adjusted for age.",
        units.exact(beta=b, c=1),
        marks=1,
        decimals=2,
        mistakes={"log-for-ratio": (b, "That is the log of the ratio.")},
        working=f"It is the exponential of the coefficient, {b}.",
    )

    def rate(*covariates: int) -> sympy.Expr:
        return mean.exact(eta=ls.formulas["linear-predictor"].exact(beta=[a, b, c], x=covariates))

    count = ls.formulas["poisson-mean"]
    q.number(
        f"How many events does the model expect among {exposed} aged 60 or over?",
        count.exact(t=years[3], **{"lambda": rate(1, 1, 1)}),
        decimals=1,
        mistakes={
            "offset-forgotten": (
                rate(1, 1, 1),
                "That is the rate: multiply by the time.",
            ),
            "age-left-out": (
                rate(1, 1, 0) * years[3],
                "The coefficient for age was left out.",
            ),
        },
        working=(
            "The log of the rate is the sum of all three coefficients. Multiply the rate by the "
            "time: ",
            count.substituted(t=years[3], **{"lambda": float(rate(1, 1, 1))}),
            ".",
        ),
    )
    older, younger = (
        f"The {exposed} are {x}, and the rate rises with age." for x in ("older", "younger")
    )
    q.choice(
        "Why do the answers to (b) and (c) differ?",
        older if are_older else younger,
        {
            older: "That would put the crude ratio above the adjusted one.",
            younger: "That would put the crude ratio below the adjusted one.",
            "The effect of the exposure changes with age.": "That is interaction, not confounding.",
        },
        follows={older: crude > adjusted, younger: crude < adjusted},
        working="Age raises the rate, and the groups' time at risk is spread differently over it.",
    )
