"""Graduation by reference to a standard table."""

import sympy

import lifestats as ls

GROUPS = ["retired teachers", "former miners", "annuitants", "retired seafarers"]
LAW = ls.parse("k*mu_s")


def write(q: ls.Question) -> None:
    first, base = q.draw.integer(72, 84), q.draw.integer(35, 70)
    ages = list(range(first, first + 5))
    forces = [round(base * 1.11**step) / 1000 for step in range(5)]
    years = sorted(q.draw.sample(range(200, 1300, 50), 5), reverse=True)
    level = q.draw.choice([0.7, 0.8, 1.25, 1.4])
    deaths = [
        round(level * force * time * q.draw.decimal(0.75, 1.25))
        for force, time in zip(forces, years, strict=True)
    ]
    experience = {"age": ages, "deaths": deaths, "exposure": years}
    graduated = ls.graduate(experience, "mu = k*mu_s", standard={"age": ages, "m": forces})
    fitted, age = graduated.params["k"], q.draw.choice(ages)
    row, standard = graduated.table.loc[age], forces[age - first]
    totals = ls.indirect_standardisation(deaths, years, forces)

    q.say(
        f"The mortality of a group of {q.draw.choice(GROUPS)} is to be graduated by $mu = k*mu_s$, "
        "where $mu_s$ is the force in a standard table. Take each force as constant over its year "
        "of age, and the deaths as Poisson."
    )
    q.table({"age": ages, "central exposure": years, "deaths": deaths, "standard force": forces})
    loglik = ls.formulas["poisson-force"].up_to("l").exact(mu=LAW)
    q.formula(
        "Write down the log-likelihood for $k$ from one age, with $d$ deaths, a central exposure "
        "$E_c$ and a standard force $mu_s$.",
        loglik,
        up_to="constant",
        parameters=["k"],
        assume={"k": "positive", "mu_s": "positive"},
        mistakes={"likelihood-for-log": (sympy.exp(loglik), "That is the likelihood itself.")},
        working="Put the graduated force into the Poisson log-likelihood, as below.",
    )
    multiple = q.number(
        "Calculate the maximum-likelihood estimate of $k$ from all five ages.",
        fitted,
        marks=3,
        mistakes={
            "unweighted-mean": (
                (graduated.table["crude"] / forces).mean(),
                "The five ratios were averaged, though they rest on different exposures.",
            ),
            "inverted-ratio": (1 / fitted, "That is expected over actual deaths."),
        },
        working=(
            "Add the scores over the ages and set the sum to zero. That makes $k$ the actual "
            f"deaths, {sum(deaths)}, over those expected at the standard forces, ",
            f"{totals.expected:g}.",
        ),
    )
    variance = ls.formulas["variance-from-log-scale"].exact(
        theta=multiple, V=ls.formulas["log-smr-variance"].exact(O=sum(deaths))
    )
    q.standard_error(
        "Calculate its standard error.",
        graduated.se["k"],
        variance,
        figures=2,
        working=(
            "The information adds up to ",
            ls.formulas["smr-variance"].up_to("I").exact(O=sum(deaths), theta=ls.parse("k")),
            ". The variance is its inverse.",
        ),
    )
    chance = ls.formulas["q-from-constant-force"]
    force = LAW.subs(
        {letter: {"k": multiple, "mu_s": standard}[letter.name] for letter in LAW.free_symbols}
    )
    q.number(
        f"Calculate the graduated $q_{age}$.",
        row["q"],
        figures=3,
        follows=chance.exact(m=force, n=1),
        mistakes={
            "force-for-chance": (force, "That is the graduated force, not q."),
            "standard-not-scaled": (chance.exact(m=standard, n=1), "That is the standard's own q."),
        },
        working=(
            f"The graduated force is $k$ times {standard}, and a constant force gives q = ",
            chance.substituted(m=row["mu"], n=1),
            ".",
        ),
    )
    q.choice(
        "Which test says nothing about this graduation when it is applied to all five ages?",
        "The cumulative deviations test.",
        {
            "The chi-square test.": "It still has four degrees of freedom.",
            "The signs test.": "The fit does not fix how many deviations are positive.",
        },
        working="The estimate makes expected deaths add up to actual deaths, so the deviations "
        "add up to zero however poor the fit.",
    )
    q.solution(graduated.explain)
