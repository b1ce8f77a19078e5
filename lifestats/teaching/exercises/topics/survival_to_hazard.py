"""From survival to hazard, median and mean."""

from functools import cache

import lifestats as ls

STORIES = [
    ("a spell of unemployment", "months"),
    ("a stay in a rehabilitation ward", "days"),
    ("an absence from work through sickness", "weeks"),
]
SURVIVALS = ["1/(1 + b*t)^2", "1/(1 + b*t)^3", "1/(1 + b*t)^4", "exp(-sqrt(b*t))"]
RISING = ["exp(-(b*t)^2)"]


@cache
def model_with(survival: str) -> ls.Lifetime:
    return ls.Lifetime(survival=survival)


def write(q: ls.Question) -> None:
    what, unit = q.draw.choice(STORIES)
    survival = q.draw.choice(SURVIVALS + RISING * 2)
    model, b = model_with(survival), q.draw.decimal(0.02, 0.15, 3)
    half, mean = model.quantile_derivation(0.5), model.moment_derivation(1)

    q.say(f"The length $T$ of {what}, in {unit}, has this survival function, for a positive $b$:")
    q.equation("S(t)", model.survival)
    q.formula(
        "Find the hazard $h(t)$, in terms of $b$ and $t$.",
        model.hazard,
        mistakes={
            "density-for-hazard": (model.density, "That is the density: divide it by S(t)."),
            "cumulative-for-hazard": (
                model.cumulative_hazard,
                "That is the cumulative hazard: differentiate it.",
            ),
        },
        working=model.derivation,
    )
    known = [step.name for step in model.derivation.steps]
    median = q.formula(
        "Find the median of $T$, in terms of $b$.",
        half.result,
        mistakes={"mean-for-median": (mean.result, "That is the mean.")},
        working=lambda: half.working(without=known),
    )
    q.say(f"From here on, take $b = {b}$.")
    q.number(
        "Calculate the median.",
        half.exact(b=b),
        marks=1,
        figures=3,
        unit=unit,
        follows=median(b=b),
        working=("Put the value into (b): ", half.substituted(b=b), "."),
    )
    q.number(
        "Calculate the mean of $T$.",
        mean.exact(b=b),
        marks=3,
        figures=3,
        unit=unit,
        mistakes={
            "median-for-mean": (half.exact(b=b), "That is the median."),
            "exponential-mean": (1 / b, "The mean is 1/b only if the hazard is the constant b."),
        },
        working=lambda: mean.working(without=known),
    )
    sooner, later = "The longer one is more likely to end.", "The longer one is less likely to end."
    q.choice(
        f"One has so far lasted 2 {unit}, and another 10 {unit}. How do their chances of ending "
        f"within the next {unit.removesuffix('s')} compare?",
        sooner if survival in RISING else later,
        {
            sooner: "This hazard falls with time.",
            later: "This hazard rises with time.",
            "They are equally likely to end.": "Only a constant hazard has no memory.",
        },
        working="The hazard is the rate of ending among those that go on: see which way it moves.",
    )
