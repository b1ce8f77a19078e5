"""Two causes of exit, at constant rates."""

import sympy

import lifestats as ls

STUDIES = [
    ("patients waiting for a kidney", "death", "transplant"),
    ("elderly holders of a life policy", "death", "lapse"),
    ("workers in a pension scheme", "ill-health retirement", "resignation"),
    ("patients on home dialysis", "infection", "transplant"),
]


def write(q: ls.Question) -> None:
    who, cause, other = q.draw.choice(STUDIES)
    exits, others = q.draw.integer(20, 60), q.draw.integer(90, 180)
    years = q.draw.integer(450, 950, 10)
    rates = ls.decrement_rates({cause: exits, other: others}, years)
    rate, rival = rates.rate(cause), rates.rate(other)
    chances = rates.q().xs(cause, level="cause").iloc[0]
    clocks, theory = ls.formulas["competing-clocks"], ls.formulas["dependent-q"]

    q.say(
        f"A group of {who} was observed for {years} person-years in all. Observation ended in "
        f"{cause} for {exits} of them and in {other} for {others}; the rest were censored. Take "
        f"{cause} and {other} to be independent, with constant rates $mu_1$ and $mu_2$."
    )
    q.formula(
        f"Find the chance that {cause} comes before {other}, in terms of $mu_1$ and $mu_2$.",
        clocks,
        mistakes={
            "other-cause": (1 - clocks.result, f"That is the chance that {other} comes first."),
            "odds-for-chance": (
                sympy.cancel(clocks.result / (1 - clocks.result)),
                "Those are the odds.",
            ),
        },
    )
    estimate = q.number(
        "Calculate the maximum-likelihood estimate of $mu_1$.",
        rate.value,
        marks=1,
        figures=3,
        unit="per year",
        mistakes={
            "causes-pooled": (
                ls.rate(exits + others, years).value,
                "That is the rate of exit by either cause.",
            ),
            "share-for-rate": (rates.share(cause).value, "That is this cause's share of exits."),
        },
        working=rate,
    )
    variance = ls.formulas["variance-from-log-scale"].exact(
        theta=estimate, V=ls.formulas["log-rate-variance"].exact(D=exits)
    )
    q.standard_error(
        "Calculate its standard error.",
        rate.se,
        variance,
        figures=2,
        working="It is the square root of the variance found in part (b).",
    )
    either = clocks.up_to("h")
    given = {"mu_1": estimate, "mu": either.exact(mu_1=estimate, mu_2=rival.value), "w": 1}
    dependent, independent = theory.exact(**given), theory.up_to("q_alone").exact(**given)
    numbers = {"mu_1": rate.value, "mu": either.compiled(mu_1=rate.value, mu_2=rival.value), "w": 1}
    q.number(
        f"Estimate the chance of leaving by {cause} within a year, while both causes act.",
        chances["dependent"],
        marks=3,
        figures=3,
        follows=dependent,
        mistakes={
            "independent-for-dependent": (
                independent,
                f"That ignores {other}, which removes some before {cause} can.",
            )
        },
        working=[theory, ("With these data it is ", theory.substituted(**numbers), ".")],
    )
    q.number(
        f"What would that chance be if there were no {other}, and $mu_1$ stayed the same?",
        chances["independent"],
        figures=3,
        follows=independent,
        mistakes={
            "dependent-for-independent": (dependent, f"That is the chance while {other} acts."),
            "force-for-chance": (estimate, "That is the rate, not the chance."),
        },
        working=("It is the independent q: ", theory.up_to("q_alone").substituted(**numbers), "."),
    )
    q.choice(
        f"Can these data show that $mu_1$ would stay the same without {other}?",
        "No: only the first exit is ever seen.",
        {
            "Yes: the two estimates are uncorrelated.": (
                "They are uncorrelated whether or not the causes are independent."
            ),
            "Yes, given a larger sample.": "No sample shows what would have followed an exit.",
        },
        working=f"Those who leave by {other} might have been more or less prone to {cause} than "
        "those who stay. That they are not is an assumption.",
    )
