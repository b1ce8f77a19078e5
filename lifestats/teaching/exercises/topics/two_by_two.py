"""Relative and attributable risk in a cohort study."""

import lifestats as ls

STUDIES = [
    ("workers at a bakery", "exposure to flour dust", "asthma"),
    ("passengers on a cruise", "eating the shellfish", "food poisoning"),
    ("pregnant women", "smoking", "premature birth"),
    ("hospital patients", "having a catheter", "urinary infection"),
]


def write(q: ls.Question) -> None:
    who, exposure, disease = q.draw.choice(STUDIES)
    exposed, unexposed = q.draw.integer(80, 160, 5), q.draw.integer(180, 340, 10)
    a, c = q.draw.integer(20, 42), q.draw.integer(14, 32)
    cells = {"a": a, "b": exposed - a, "c": c, "d": unexposed - c}
    table = ls.two_by_two(**cells)
    risk, theory = table.relative_risk, ls.formulas["log-relative-risk-variance"]
    q.require(risk.value > 1.4 and abs(risk.lower - 1) > 0.03)

    q.say(
        f"A random sample of {who} was followed, to see whether {exposure} is associated with "
        f"{disease}."
    )
    q.table(
        {
            "group": ["exposed", "unexposed"],
            "cases": [a, c],
            "not cases": [cells["b"], cells["d"]],
        }
    )
    spread = q.formula(
        "In such a table, $a$ of the exposed are cases and $b$ are not; $c$ of the unexposed are "
        "cases and $d$ are not. Use the delta method to estimate the variance of the log of the "
        "relative risk.",
        theory,
        marks=3,
        mistakes={
            "odds-ratio-for-relative-risk": (
                ls.formulas["log-odds-ratio-variance"],
                "That is the variance of the log odds ratio.",
            )
        },
        working="It is derived below.",
    )
    ratio = q.number(
        "Estimate the relative risk.",
        risk.value,
        marks=1,
        decimals=2,
        mistakes={
            "odds-ratio-for-relative-risk": (table.odds_ratio.value, "That is the odds ratio."),
            "inverted-ratio": (1 / risk.value, "That compares the unexposed with the exposed."),
        },
        working=f"Divide the risk of the exposed, {a}/{exposed}, by that of the unexposed, "
        f"{c}/{unexposed}.",
    )
    lower = q.limit(
        "Find the lower limit of a two-sided 95% confidence interval for it.",
        risk.lower,
        ratio,
        spread(**cells),
        marks=3,
        decimals=2,
        working="Make the interval for the log, and take exponentials, as below.",
    )
    overall = ls.formulas["population-attributable-risk-variance"].up_to("PAR")
    q.number(
        "Estimate the population attributable risk: the share of all cases that would not occur if "
        "everyone had the risk of the unexposed.",
        table.population_attributable_risk.value,
        mistakes={
            "difference-for-share": (
                table.attributable_risk.value,
                "That is the difference in risk between the two groups.",
            ),
            "exposed-cases-only": (1 - 1 / risk.value, "That is the share of the exposed cases."),
        },
        working=(
            f"The overall risk is {a + c}/{exposed + unexposed}. Take away the risk of the "
            "unexposed, and divide by the overall risk. In terms of the cells that is ",
            overall.result,
            ".",
        ),
    )
    clear, unclear = (
        "The risk is significantly higher in the exposed.",
        "There is no clear evidence of association.",
    )
    q.choice(
        "What does the study show at the 5% level?",
        clear if risk.lower > 1 else unclear,
        {
            clear: "The interval includes 1.",
            unclear: "The whole interval lies above 1.",
            f"The exposure is shown to cause {disease}.": "The groups may differ in other ways.",
        },
        follows={clear: lower > 1, unclear: lower <= 1},
        working="See whether the interval includes 1. Exposure was not assigned at random, so "
        "even a clear association may be due to confounding.",
    )
    q.solution(risk.explain)
