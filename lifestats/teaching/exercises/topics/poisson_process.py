"""Counts and waiting times in a Poisson process."""

import lifestats as ls

SETTINGS = [
    ("Emergencies reach a small hospital", "by ambulance", "on foot", "hour"),
    ("Kidneys are offered to a transplant unit", "from its own region", "from elsewhere", "week"),
    ("Claims reach an insurer", "for sickness", "for accidents", "day"),
]


def write(q: ls.Question) -> None:
    story, one, other, unit = q.draw.choice(SETTINGS)
    rate, second = q.draw.decimal(0.6, 1.6, 1), q.draw.decimal(0.2, 0.5, 1)
    time, count = q.draw.integer(2, 3), q.draw.integer(2, 4)
    total, whole = q.draw.integer(5, 8), time + q.draw.integer(2, 5)
    first = ls.PoissonProcess(rate)
    both = first + ls.PoissonProcess(second)
    theory = ls.formulas["poisson-count"]

    q.say(
        f"{story} in two independent Poisson processes: {one} at a rate of {rate} per {unit}, and "
        f"{other} at {second} per {unit}."
    )
    gap = ls.formulas["poisson-gap"]
    q.formula(
        "For a Poisson process with rate $lambda$, find the density at $t$ of the time between "
        "one event and the next.",
        gap.up_to("f"),
        mistakes={"survival-for-density": (gap["S"], "That is the chance of a gap longer than t.")},
    )
    mean, given = ls.formulas["poisson-mean"], {"lambda": both.rate, "t": time}
    merged = q.number(
        f"How many arrivals of either kind are expected in {time} {unit}s?",
        mean.exact(**given),
        marks=1,
        decimals=1,
        mistakes={"time-left-out": (both.rate, f"That is the number expected in one {unit}.")},
        working=(
            "Independent Poisson processes merge into one, whose rate is the sum. The mean is "
            "that rate times the time, ",
            mean.substituted(**given),
            ".",
        ),
    )
    terms = [theory.exact(k=k, t=1, **{"lambda": merged}) for k in range(count + 1)]
    q.number(
        f"Find the chance of exactly {count} arrivals in that time.",
        both.count(count, time).value,
        follows=terms[-1],
        mistakes={
            "one-process-only": (first.count(count, time).value, f"Those {other} were left out.")
        },
        working=both.count(count, time),
    )
    q.number(
        f"Find the chance that the wait for {count} arrivals is at most {time} {unit}s.",
        both.at_least(count, time).value,
        marks=3,
        follows=ls.formulas["poisson-waiting-time"].exact(k=count, t=1, **{"lambda": merged}),
        mistakes={
            "more-than-for-at-least": (
                1 - sum(terms),
                f"That is the chance of more than {count}, but exactly {count} will do.",
            ),
            "complement": (sum(terms[:-1]), "That is the chance of a longer wait."),
        },
        working=[
            f"The wait is that short just when there are {count} or more arrivals in the time. By "
            f"hand, take from 1 the Poisson chances of each count below {count}.",
            both.at_least(count, time),
        ],
    )
    binomial = both.count_given(count, time, total=total, by=whole)
    q.number(
        f"In one spell of {whole} {unit}s there were {total} arrivals. Find the chance that "
        f"exactly {count} of them came in the first {time} {unit}s.",
        binomial.value,
        marks=3,
        mistakes={
            "not-conditioned": (
                both.count(count, time).value,
                "That ignores the total. Given the total, the count is binomial.",
            )
        },
        working=binomial,
    )
    q.choice(
        f"There has been no arrival for {time} {unit}s. How does the further wait compare with "
        "the wait just after an arrival?",
        "It has the same distribution.",
        {
            "It tends to be shorter, as an arrival is overdue.": "The rate does not build up.",
            "It tends to be longer, as this is a quiet spell.": "The rate is known and constant.",
        },
        working="Counts in separate intervals are independent, so the process has no memory.",
    )
