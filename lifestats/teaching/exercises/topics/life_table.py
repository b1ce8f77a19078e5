"""A cohort life table."""

import lifestats as ls

COHORTS = [
    ("robins", "ringed as they left the nest"),
    ("hedgehogs", "tagged at birth"),
    ("laboratory rats", "kept from birth"),
    ("red squirrels", "marked at birth"),
]


def write(q: ls.Question) -> None:
    animals, start = q.draw.choice(COHORTS)
    alive = [q.draw.integer(300, 900, 50)]
    for percent in (70, 75, 60, 40):
        alive.append(alive[-1] * q.draw.integer(percent - 15, percent + 10) // 100)
    alive.append(0)
    age = q.draw.integer(1, 2)
    table = ls.LifeTable.from_l(alive)
    first, row = table.table.loc[0], table.table.loc[age]
    uniform, middle = ls.formulas["uniform-deaths"].up_to("m"), age + 0.5

    q.say(
        f"A cohort of {alive[0]} {animals}, {start}, was followed until all had died. Take deaths "
        "to be spread uniformly over each year of age."
    )
    q.table({"exact age": range(len(alive)), "number alive": alive})
    rate = q.formula(
        "Express the central death rate for a year of age in terms of $q$, the chance of dying "
        "in that year for one who starts it.",
        uniform.exact(n=1),
        assume={"q": "0 < q < 1"},
        mistakes={
            "constant-force": (
                ls.formulas["constant-force"].up_to("m").exact(n=1),
                "That holds for a constant force, not for uniform deaths.",
            )
        },
        working=[uniform, "Here $n = 1$."],
    )
    chance = q.number(
        f"Calculate $q_{age}$.",
        row["q"],
        marks=1,
        mistakes={
            "not-conditioned": (
                row["d"] / alive[0],
                f"The deaths were divided by the whole cohort, not by those alive at {age}.",
            ),
            "survival-for-death": (row["p"], "That is p, the chance of surviving the year."),
        },
        working=(
            "Divide the year's deaths by the number who start it: ",
            ls.formulas["q-from-survivors"].substituted(l=alive[age], l_next=alive[age + 1]),
            ".",
        ),
    )
    q.number(
        f"Hence calculate the central death rate, $m_{age}$.",
        row["m"],
        follows=rate(q=chance),
        mistakes={"chance-for-rate": (chance, "That is q: divide the deaths by the years lived.")},
        working=f"Put $q_{age}$ into the formula of part (a).",
    )
    lasting = table.survival(middle)
    q.number(
        f"Find the chance that one aged exactly {middle} lives for another year.",
        lasting.value,
        marks=3,
        mistakes={
            "not-conditioned": (
                table.survivors(middle + 1) / alive[0],
                f"That is the chance at birth of reaching {middle + 1}.",
            ),
            "constant-force": (
                (alive[age + 2] / alive[age]) ** 0.5,
                "The numbers alive were interpolated geometrically, as for a constant force.",
            ),
        },
        working=lasting,
    )
    expectation = q.number(
        "Calculate the complete expectation of life at birth.",
        first["e_complete"],
        marks=3,
        decimals=2,
        unit="years",
        mistakes={
            "curtate-for-complete": (
                first["e_curtate"],
                "That is the curtate expectation, which leaves out the part year before death.",
            )
        },
        working=table.explain,
    )
    population = table.stationary()
    q.number(
        f"Suppose that {alive[0]} are born every year, and these rates never change. Find the "
        "crude death rate of the population that results.",
        population.crude_rate,
        decimals=2,
        unit="per year",
        follows=ls.formulas["stationary-population"].exact(e_0=expectation),
        working=population,
    )
