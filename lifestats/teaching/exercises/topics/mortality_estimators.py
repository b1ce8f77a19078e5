"""Exact exposure, and estimators of the chance of death."""

import lifestats as ls

GROUPS = ["residents of a nursing home", "members of a pension scheme", "holders of annuities"]


def write(q: ls.Question) -> None:
    age, year = q.draw.integer(85, 95), q.draw.integer(2012, 2020)
    # In tenths of a year from that birthday, and whether the spell ends in death.
    spells = [
        (q.draw.integer(-9, -1), q.draw.integer(11, 19), 0),
        (q.draw.integer(-9, -1), q.draw.integer(11, 16), 1),
        (q.draw.integer(-9, -1), q.draw.integer(2, 8), 1),
        (q.draw.integer(1, 3), q.draw.integer(5, 9), 1),
        (q.draw.integer(2, 7), q.draw.integer(11, 19), 0),
        (q.draw.integer(-9, -1), q.draw.integer(3, 9), q.draw.integer(0, 1)),
        (q.draw.integer(1, 5), q.draw.integer(11, 19), 0),
    ]
    entries, exits, died = zip(*q.draw.shuffled(spells), strict=True)
    birthdays = q.draw.integers(len(spells), 10 * year, 10 * year + 25)
    lives = {
        "birth": [(day - 10 * age) / 10 for day in birthdays],
        "entry": [(day + time) / 10 for day, time in zip(birthdays, entries, strict=True)],
        "exit": [(day + time) / 10 for day, time in zip(birthdays, exits, strict=True)],
        "died": list(died),
    }
    exposure = ls.exact_exposure(lives)
    row = exposure.table.loc[age]
    deaths, years = int(row["deaths"]), round(row["exposure"], 1)
    poisson = ls.crude_rates([deaths], [years], first_age=age)
    actuarial = ls.crude_rates([deaths], [years], first_age=age, estimator="actuarial")
    fitted = poisson.table.loc[age]

    def life_by_life() -> str:
        alone = ({name: [column[i]] for name, column in lives.items()} for i in range(len(died)))
        times = (ls.exact_exposure(life).table.loc[age, "exposure"] for life in alone)
        return (
            f"Each life counts from entry or exact age {age}, whichever is later, until exit or "
            f"exact age {age + 1}, whichever is earlier. In order, they give "
            f"{' + '.join(f'{time:.1f}' for time in times)} years."
        )

    q.say(
        f"These are the records of seven {q.draw.choice(GROUPS)}, with dates as decimal years. "
        f"They are to be used to study mortality between exact ages {age} and {age + 1}."
    )
    q.table(
        {
            "life": range(1, len(spells) + 1),
            **{name: [f"{x:.1f}" for x in lives[name]] for name in ("birth", "entry", "exit")},
            "exit by": ["death" if each else "withdrawal" for each in died],
        }
    )
    estimator = q.formula(
        "In one year of age there are $d$ deaths in a central exposure of $E_c$ years. Taking the "
        "force of mortality as constant, find the maximum-likelihood estimator of $q$.",
        ls.formulas["poisson-q"].exact(n=1),
        mistakes={
            "force-for-chance": (ls.formulas["poisson-force"], "That estimates the force, not q.")
        },
        working="It is derived below, for an interval of $n$ years; here $n = 1$.",
    )
    central = q.number(
        f"Calculate the central exposure at age {age} last birthday.",
        years,
        marks=3,
        decimals=1,
        unit="years",
        mistakes={
            "initial-for-central": (
                row["initial_exposure"],
                "That is the initial exposure. Central exposure stops at death.",
            ),
            "other-ages-counted": (
                exposure.table["exposure"].sum(),
                f"Time lived before {age} or after {age + 1} was counted too.",
            ),
        },
        working=life_by_life,
    )
    q.number(
        f"Estimate $q_{age}$ under a constant force.",
        fitted["q"],
        follows=estimator(d=deaths, E_c=central),
        mistakes={
            "force-for-chance": (fitted["mu"], "That is the force of mortality, not q."),
            "death-at-another-age": (
                estimator(d=sum(died), E_c=central),
                f"A death after exact age {age + 1} was counted.",
            ),
        },
        working=f"Only {deaths} of the {sum(died)} deaths are at this age. See the working below.",
    )
    variance = ls.formulas["poisson-q-variance"].exact(d=deaths, E_c=central, n=1)
    q.standard_error(
        "Use the delta method to find the standard error of that estimate.",
        fitted["q_se"],
        variance,
        marks=3,
        mistakes={
            "standard-error-of-force": (fitted["mu_se"], "That is the force's standard error."),
        },
        working="It is the square root of Var, below.",
    )
    theory = ls.formulas["actuarial-q"]
    q.number(
        f"Calculate the actuarial estimate of $q_{age}$, which adds half a year of exposure for "
        "each death.",
        actuarial.table.loc[age, "q"],
        follows=theory.exact(d=deaths, E_c=central, n=1),
        working=("The estimate is ", theory.substituted(d=deaths, E_c=years, n=1), "."),
    )
    q.choice(
        "When do the two estimates of $q$ differ most?",
        "When mortality is heavy.",
        {
            "When mortality is light.": "Both are then very near the crude rate.",
            "When the exposure is small, whatever the crude rate.": (
                "Each depends on the data through the crude rate alone."
            ),
        },
        working=ls.formulas["actuarial-against-poisson"],
    )
    q.solution(poisson.explain)
