"""A constant hazard: likelihood, rate and interval."""

import sympy

import lifestats as ls

STUDIES = [
    ("workers at a foundry", "cases of lung disease"),
    ("residents of care homes", "hip fractures"),
    ("adults with diabetes", "first strokes"),
]


def write(q: ls.Question) -> None:
    who, what = q.draw.choice(STUDIES)
    people, events = q.draw.integer(150, 400, 10), q.draw.integer(12, 45)
    years = q.draw.integer(2 * people, 5 * people, 5)
    rate, theory = ls.rate(events, years), ls.formulas["rate"]
    national = round(rate.value * q.draw.decimal(0.45, 0.95), 3)
    q.require(national > 0 and abs(national / rate.lower - 1) > 0.03)

    q.say(
        f"A cohort of {people} {who} was followed for {years} person-years in all, during which "
        f"there were {events} {what}. Take the hazard to be a constant, $lambda$."
    )
    q.formula(
        "Write down the log-likelihood for $D$ events in a total time at risk $Y$.",
        theory.up_to("l"),
        up_to="constant",
        parameters=["lambda"],
        mistakes={
            "likelihood-for-log": (sympy.exp(theory["l"]), "That is the likelihood: take its log.")
        },
    )
    estimate = q.number(
        "Calculate the maximum-likelihood estimate of $lambda$.",
        rate.value,
        figures=3,
        unit="per year",
        mistakes={
            "risk-for-rate": (
                ls.rate(events, people).value,
                "The events were divided by people, not by time at risk.",
            ),
            "mean-for-rate": (1 / rate.value, "That is the mean time to an event."),
        },
    )
    lower = q.limit(
        "Working on the log scale, find the lower 95% confidence limit for $lambda$.",
        rate.lower,
        estimate,
        ls.formulas["log-rate-variance"].exact(D=events),
        marks=3,
        figures=3,
        unit="per year",
        mistakes={
            "variance-for-standard-error": None,
            "plain-scale": (
                ls.rate(events, years, interval="plain").lower,
                "The interval was made on the plain scale.",
            ),
        },
    )
    higher, unclear = (
        "The cohort's rate is significantly higher.",
        "The data are compatible with the national rate.",
    )
    q.choice(
        f"The national rate is {national} per year. What can be said at the 5% level?",
        higher if rate.lower > national else unclear,
        {
            higher: "The national rate lies inside the interval.",
            unclear: "The national rate lies below the interval.",
            "The two rates are shown to be equal.": "No interval can show that rates are equal.",
        },
        follows={higher: lower > national, unclear: lower <= national},
        working="The test rejects a rate just when it lies outside the 95% interval.",
    )
    q.solution(rate.explain)
