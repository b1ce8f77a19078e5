"""Testing an experience against a standard table."""

import sympy

import lifestats as ls

GROUPS = ["a life office's policyholders", "a company's pensioners", "the retired clergy"]


def write(q: ls.Question) -> None:
    first, base = q.draw.integer(60, 70), q.draw.integer(14, 24)
    ages = list(range(first, first + 7))
    forces = [round(base * 1.1**step) / 1000 for step in range(7)]
    years = q.draw.integers(7, 1000, 2500, 500)
    level = q.draw.choice([0.85, 0.92, 1.08, 1.15])
    deaths = [
        round(level * force * time * q.draw.decimal(0.78, 1.22))
        for force, time in zip(forces, years, strict=True)
    ]
    # Signs that split three to four would give a p-value of 1.
    above = sum(d > force * time for d, force, time in zip(deaths, forces, years, strict=True))
    q.require(above not in (3, 4))
    tests = ls.mortality_tests(
        {"age": ages, "deaths": deaths, "exposure": years}, {"age": ages, "m": forces}
    )
    overall, signs, drift = (tests[x] for x in ("chi-square", "signs", "cumulative-deviations"))
    z, at = tests.deviations["z"], q.draw.integer(0, 6)
    q.require(all(abs(z) > 0.05) and abs(abs(drift.statistic) - 1.96) > 0.1)
    given = {"d": deaths[at], "E_c": years[at], "mu": forces[at]}
    theory = ls.formulas["standardised-deviation-poisson"]

    q.say(
        f"An actuary asks whether a standard table describes {q.draw.choice(GROUPS)}. Nothing has "
        "been fitted to these data. Take the deaths as Poisson."
    )
    q.table({"age": ages, "central exposure": years, "deaths": deaths, "standard force": forces})
    by_variance = theory.result / sympy.sqrt(theory["V"])
    deviation = q.formula(
        "Write down the standardised deviation for an age with $d$ deaths, a central exposure "
        "$E_c$ and a standard force $mu$.",
        theory,
        mistakes={
            "variance-for-standard-error": (
                by_variance,
                "The deviation was divided by its variance, not by its standard deviation.",
            )
        },
    )
    q.number(
        f"Calculate it at age {ages[at]}.",
        z[ages[at]],
        marks=1,
        decimals=2,
        follows=deviation(**given),
        mistakes={"sign-reversed": (-z[ages[at]], "Take expected from actual deaths.")},
        working=("With these data it is ", theory.substituted(**given), "."),
    )
    rows, square = zip(deaths, years, forces, strict=True), ls.formulas["chi-square-limit"]
    q.number(
        "Calculate the chi-square statistic for all seven ages.",
        overall.statistic,
        marks=3,
        decimals=1,
        follows=sum(square.exact(Z=deviation(d=d, E_c=time, mu=force)) for d, time, force in rows),
        working=[f"The deviations are {', '.join(f'{each:.2f}' for each in z)}.", overall],
    )
    q.number(
        "Find the exact two-sided p-value of the signs test.",
        signs.p_value,
        mistakes={"one-sided-p": (signs.p_value / 2, "That is one tail: double it.")},
        working=signs,
    )
    total = q.number(
        "Calculate the standardised cumulative deviation over all seven ages.",
        drift.statistic,
        decimals=2,
        working=drift,
    )
    heavier, lighter, unclear = (
        "Mortality is heavier than the standard's.",
        "Mortality is lighter than the standard's.",
        "There is no clear evidence that the overall level differs.",
    )
    q.choice(
        "What does the cumulative deviations test show, two-sided at the 5% level?",
        unclear if drift.p_value > 0.05 else heavier if drift.statistic > 0 else lighter,
        {
            heavier: "That needs a statistic above 1.96.",
            lighter: "That needs a statistic below -1.96.",
            unclear: "The statistic is more than 1.96 from zero.",
        },
        follows={heavier: total > 1.96, lighter: total < -1.96, unclear: abs(total) <= 1.96},
        working="Compare it with 1.96. Unlike the chi-square, it keeps the deviations' signs.",
    )
