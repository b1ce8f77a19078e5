"""The actuarial estimate of survival."""

import sympy

import lifestats as ls

STUDIES = [
    ("patients with bowel cancer", "diagnosis"),
    ("patients with heart failure", "discharge"),
    ("people with a liver transplant", "surgery"),
]


def write(q: ls.Question) -> None:
    who, origin = q.draw.choice(STUDIES)
    size, years = q.draw.integer(160, 260, 10), q.draw.integer(3, 4)
    deaths = [q.draw.integer(18 - 4 * year, 30 - 5 * year) for year in range(4)]
    lost = q.draw.integers(4, 8, 22)
    breaks = list(range(5))

    def table(deaths: list[int], lost: list[int]) -> ls.Curve:
        return ls.actuarial_from_counts(breaks, deaths, lost, at_start=size)

    q.require(size > sum(deaths) + sum(lost) + 10)
    curve, theory = table(deaths, lost), ls.formulas["actuarial-estimator"]
    rows = curve.table.iloc[:years]
    counts = [
        {"d": d, "c": c, "n": n} for d, c, n in zip(deaths, lost, rows["entering"], strict=False)
    ]

    q.say(
        f"A registry followed {size} {who}. It records only the year after {origin} in which each "
        "died or was lost to follow-up. The rest were alive at four years."
    )
    q.table({"year": [f"{k} to {k + 1}" for k in breaks[:-1]], "died": deaths, "lost": lost})
    risk = q.formula(
        "Of $n$ alive at the start of a year, $d$ die and $c$ are lost during it. Give the "
        "actuarial estimate of the chance of dying in that year.",
        theory,
        assume={"c": "c < n"},
        mistakes={
            "lost-at-risk-throughout": (
                theory.exact(c=0),
                "The lost are at risk for only half of it.",
            ),
            "rate-for-risk": (
                theory.up_to("hazard").exact(w=1),
                "That is the death rate. For a chance, the deaths count in full.",
            ),
        },
        working="It is derived below.",
    )
    q.number(
        "Estimate the chance of dying in the second year, for one alive at its start.",
        rows["q"].iloc[1],
        decimals=4,
        follows=risk(**counts[1]),
        mistakes={
            "lost-at-risk-throughout": (
                theory.exact(**counts[1] | {"c": 0}),
                "Those lost in the year were counted as at risk for all of it.",
            ),
            "cohort-not-reduced": (
                theory.exact(**counts[1] | {"n": size}),
                "Those who died or were lost in the first year were not taken away.",
            ),
        },
        working=("The estimate is ", theory.substituted(**counts[1]), "."),
    )
    survival = q.number(
        f"Estimate the chance of surviving {years} years from {origin}.",
        rows["estimate"].iloc[-1],
        marks=3,
        follows=ls.formulas["discrete-survival"].exact(h=[risk(**each) for each in counts]),
        mistakes={
            "losses-ignored": (
                table(deaths, [0] * 4).table["estimate"].iloc[years - 1],
                "Those who were lost were counted as survivors.",
            ),
            "risks-added": (
                1 - rows["q"].sum(),
                "The yearly risks were added. Multiply the chances of surviving.",
            ),
        },
    )
    terms = (
        ls.formulas["greenwood"].exact(d=d, n=n)
        for d, n in zip(deaths, rows["effective"], strict=False)
    )
    total = sum(terms)
    q.standard_error(
        "Find its standard error by Greenwood's formula, with the effective numbers at risk.",
        rows["se"].iloc[-1],
        ls.formulas["survival-variance"].exact(S=survival, G=total),
        figures=2,
        mistakes={
            "variance-for-standard-error": None,
            "standard-error-of-log": (
                sympy.sqrt(total),
                "That is the standard error of log S: multiply it by S.",
            ),
        },
    )
    early = q.draw.chance(0.5)
    high, low = "It is too high.", "It is too low."
    q.choice(
        f"In fact nearly all the losses came at the very {'start' if early else 'end'} of each "
        "year. What does that mean for the estimate of survival?",
        high if early else low,
        {
            high: "They were at risk for over half a year, so the risks are overstated.",
            low: "They were at risk for under half a year, so the risks are understated.",
            "It is unaffected.": "The method takes losses to be spread evenly over the year.",
        },
        working="Compare the time that the lost were really at risk with the half year assumed.",
    )
    q.solution(curve.explain)
