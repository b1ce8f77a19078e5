"""The census approximation and the principle of correspondence."""

import lifestats as ls

PLACES = ["A life office", "A pension fund", "A town's registrar", "A friendly society"]


def write(q: ls.Question) -> None:
    age, year = q.draw.integer(62, 78), q.draw.integer(2012, 2021)
    dates = [year, year + 1, year + q.draw.integer(2, 3)]
    size = q.draw.integer(1500, 4000, 100)
    counts = {
        date: [size - 160 * older + q.draw.integer(-100, 100, 4) for older in range(3)]
        for date in dates
    }
    deaths = round(size * (dates[-1] - year) * q.draw.integer(15, 35) / 1000)
    label = q.draw.choice(["nearest", "next"])

    def exposed(census_age: str, death_age: str) -> float:
        found = ls.census_exposure(
            counts, first_age=age - 1, census_age=census_age, death_age=death_age
        )
        return found.table.loc[age, "exposure"]

    census = ls.census_exposure(counts, {age: deaths}, first_age=age - 1, death_age=label)
    years = census.table.loc[age, "exposure"]
    crude = ls.crude_rates(census)

    q.say(
        f"{q.draw.choice(PLACES)} counted its lives on 1 January of three years, by age last "
        f"birthday. Between the first count and the last, {deaths} died aged {age} {label} "
        "birthday. Take birthdays to be spread evenly over the year."
    )
    q.table(
        {"age last birthday": range(age - 1, age + 2)} | {str(x): counts[x] for x in dates},
    )
    q.formula(
        "Two censuses, $h$ years apart, count $P_0$ and $P_1$ lives of one age. If the number "
        "changes linearly, what is the central exposure between them?",
        ls.formulas["census-exposure"],
        mistakes={
            "gap-left-out": (
                ls.formulas["census-exposure"].exact(h=1),
                "That is the mean number alive: multiply it by the time between the censuses.",
            )
        },
        working="It is the area of a trapezium, as derived below.",
    )
    q.choice(
        "What does the principle of correspondence require?",
        "A life is exposed at an age just when its death would be counted at that age.",
        {
            "The censuses are equally far apart.": "Each trapezium may have its own width.",
            "Every life that is counted at one census is counted at the next.": (
                "Lives may come and go: only the number present matters."
            ),
        },
        working="Deaths and exposure must refer to the same lives at the same ages.",
    )
    exposure = q.number(
        "Calculate the central exposure that corresponds to these deaths.",
        years,
        marks=4,
        decimals=0,
        unit="years",
        mistakes={
            "no-correspondence": (
                exposed("last", "last"),
                f"The counts at {age} last birthday were used as they stand.",
            ),
            "shifted-the-wrong-way": (
                exposed(label, "last"),
                f"The counts were moved the wrong way: those aged {age} {label} birthday are "
                f"younger, on average, than those aged {age} last birthday.",
            ),
        },
        working="Move each count to the deaths' definition of age, then add the trapezia below.",
    )
    force = ls.formulas["poisson-force"]
    q.number(
        "Estimate the force of mortality.",
        crude.table.loc[age, "mu"],
        figures=3,
        unit="per year",
        follows=force.exact(d=deaths, E_c=exposure),
        working=("Divide deaths by exposure: ", force.substituted(d=deaths, E_c=years), "."),
    )
    start, middle = crude.exact_starts[0], crude.exact_middles[0]
    q.choice(
        "To what exact age does that force belong?",
        f"{middle:g}",
        {
            f"{start:g}": "That is where the year of age starts, to which q belongs.",
            f"{start + 1:g}": "That is where the year of age ends.",
        },
        working=f"Age {age} {label} birthday is the year from exact age {start:g}, and "
        "the force belongs to its middle.",
    )
    q.solution(census.explain)
