"""Likelihoods under censoring and truncation."""

import sympy

import lifestats as ls

STUDIES = [
    ("children", "joining a nursery", "first infection with a common virus"),
    ("recruits", "entering a barracks", "first becoming a carrier of a bacterium"),
    ("calves", "being put out to grass", "first infection with a parasite"),
]


def write(q: ls.Question) -> None:
    who, origin, event = q.draw.choice(STUDIES)
    size, month = q.draw.integer(40, 120, 5), q.draw.integer(4, 12)
    positive = q.draw.integer(size // 4, 2 * size // 3)
    interval = ls.formulas["exponential-interval"].up_to("P")
    estimator = ls.formulas["current-status-rate"]
    data = {"d": positive, "n": size, "t": month}

    q.say(
        f"Among {who}, the time in months from {origin} to {event} has a constant hazard, "
        "$lambda$. The event gives no sign, but a blood test shows whether it has happened yet."
    )
    q.formula(
        "One subject tests negative at time $t$, and positive at a later time $r$. Write down "
        "this subject's likelihood, in terms of $lambda$, $t$ and $r$.",
        interval,
        assume={"r": "r > t"},
        mistakes={
            "conditioned-on-first-test": (
                sympy.expand(interval.result / interval["S"]),
                "That is conditional on the first test, which is right only for late entry.",
            ),
            "log-for-likelihood": (
                sympy.log(interval.result),
                "That is the log of the likelihood.",
            ),
        },
    )
    q.say(
        "In a simpler study, $n$ subjects are each tested once, at time $t$, and $d$ are positive."
    )
    q.formula(
        "Write down the log-likelihood, in terms of $lambda$, $n$, $d$ and $t$.",
        estimator.up_to("l"),
        up_to="constant",
        parameters=["lambda"],
        assume={"d": "d < n"},
        mistakes={
            "left-censored-as-exact": (
                "d*log(lambda) - n*lambda*t",
                "The events were taken to happen at t, though they came at some time before it.",
            )
        },
        working=lambda: estimator.up_to("l").working(without=["h", "H", "S"]),
    )
    solved = q.formula(
        "Find the maximum-likelihood estimator of $lambda$.",
        estimator,
        marks=3,
        assume={"d": "d < n"},
        working=lambda: estimator.working(without=["h", "H", "S", "m", "l"]),
    )
    q.number(
        f"Of {size} tested at {month} months, {positive} were positive. Estimate $lambda$.",
        estimator.exact(**data),
        marks=1,
        figures=3,
        unit="per month",
        follows=solved(**data),
        mistakes={
            "left-censored-as-exact": (
                ls.rate(positive, size * month).value,
                "Those who were positive were counted as at risk right up to the test.",
            )
        },
        working=("Put the data into (c): ", estimator.substituted(**data), "."),
    )
    kinds = {
        "Left censoring.": "A subject is positive at the first test, and is kept in the study.",
        "Right censoring.": "A subject is still negative at the last test.",
        "Left truncation.": "A study recruits late, and takes only those who are still negative.",
        "Right truncation.": "A register holds only those who were positive by its closing date.",
    }
    kind = q.draw.choice(kinds)
    q.choice(
        f"{kinds[kind]} What is this called?",
        kind,
        {name: f"That fits a different case. {case}" for name, case in kinds.items()},
        working="A censored subject is in the data, with a time that is only partly known. "
        "Truncation decides who is in the data at all.",
    )
