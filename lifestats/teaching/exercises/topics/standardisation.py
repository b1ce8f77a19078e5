"""Direct and indirect standardisation."""

import lifestats as ls

PLACES = ["a seaside town", "a former mining valley", "an island", "a rural district"]
AGES = ["45 to 64", "65 to 74", "75 and over"]


def write(q: ls.Question) -> None:
    years = [q.draw.integer(low, 2 * low, 100) for low in (2000, 1200, 900)]
    national = [q.draw.integer(4, 7), q.draw.integer(15, 22), q.draw.integer(55, 75)]
    old, middle = q.draw.integer(10, 15), q.draw.integer(18, 25)
    shares = [100 - middle - old, middle, old]
    level = q.draw.choice([0.75, 0.9, 1.1, 1.3])
    deaths = [
        round(level * rate * time / 1000 * q.draw.decimal(0.85, 1.15))
        for rate, time in zip(national, years, strict=True)
    ]
    direct = ls.direct_standardisation(deaths, years, shares, ages=AGES, per=1000)
    indirect = ls.indirect_standardisation(
        deaths, years, national, ages=AGES, per=1000, interval="log"
    )
    smr = indirect.smr
    side = "lower" if smr.value > 1 else "upper"
    q.require(abs(getattr(smr, side) - 1) > 0.02 and abs(smr.value - 1) > 0.04)

    q.say(
        f"The table compares {q.draw.choice(PLACES)} with the nation, whose death rates are per "
        "1000 person-years. Take the local deaths as Poisson, and the national figures as exact."
    )
    q.table(
        {
            "age": AGES,
            "person-years": years,
            "deaths": deaths,
            "national rate": national,
            "% of nation": shares,
        }
    )
    q.number(
        "Calculate the local death rate per 1000 person-years, directly standardised to the "
        "nation.",
        direct.standardised.value,
        marks=3,
        decimals=1,
        mistakes={
            "crude-for-standardised": (direct.crude.value, "That is the crude rate."),
            "unweighted-mean": (
                direct.table["rate"].mean(),
                "The three rates were averaged without the nation's shares as weights.",
            ),
        },
        working=direct.standardised,
    )
    expected = q.number(
        "How many local deaths would be expected at the national rates?",
        indirect.expected,
        decimals=1,
        working="Multiply each age's person-years by its national rate, and add, as below.",
    )
    ratio = q.number(
        "Calculate the standardised mortality ratio (SMR), as a ratio.",
        smr.value,
        marks=1,
        decimals=2,
        follows=ls.formulas["smr"].exact(O=sum(deaths), E=expected),
        mistakes={"inverted-ratio": (expected / sum(deaths), "That is expected over observed.")},
        working=f"Divide the {sum(deaths)} deaths observed by those expected.",
    )
    bound = q.limit(
        f"Working on the log scale, find the {side} limit of a two-sided 95% interval for the SMR.",
        getattr(smr, side),
        ratio,
        ls.formulas["log-smr-variance"].exact(O=sum(deaths)),
        side=side,
        marks=3,
        decimals=2,
        working="The variance of the log SMR is 1 over the observed deaths, as derived below.",
    )
    clear = f"Allowing for age, local mortality is {'higher' if smr.value > 1 else 'lower'}."
    excludes = bound > 1 if side == "lower" else bound < 1
    unclear = "Allowing for age, there is no clear evidence of a difference."
    q.choice(
        "What can be said at the 5% level?",
        unclear if smr.lower < 1 < smr.upper else clear,
        {
            clear: "The interval includes 1.",
            unclear: "The interval excludes 1.",
            "Any difference is due to the ages of the local people.": "The SMR allows for age.",
        },
        follows={clear: excludes, unclear: ~excludes},
        working="An SMR of 1 means national mortality: see whether the interval includes it.",
    )
    q.solution(indirect.explain)
