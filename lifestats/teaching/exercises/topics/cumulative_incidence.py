"""Competing risks and the Aalen-Johansen estimate."""

import lifestats as ls

STUDIES = [
    ("patients given a bone-marrow transplant", "relapse", "death in remission", "months"),
    ("elderly people given a new hip", "revision", "death", "years"),
    ("patients in intensive care", "infection", "discharge", "days"),
]


def write(q: ls.Question) -> None:
    who, cause, other, unit = q.draw.choice(STUDIES)
    times = sorted(q.draw.sample(range(1, 19), 10))
    early = q.draw.shuffled([1, 1, 2, 2, 0, q.draw.integer(0, 1)])
    causes = [*early, 1, *q.draw.shuffled([0, 1, 2])]
    time = times[6]
    incidence = ls.cumulative_incidence(ls.Competing(times, causes))
    found = incidence.at(time).iloc[0]
    q.require(found.round(2).is_unique)

    def spoilt(times: list[int], causes: list[int]) -> float:
        return ls.cumulative_incidence(ls.Competing(times, causes)).at(time)[1].item()

    q.say(
        f"A study followed ten {who} until {cause} (cause 1) or {other} (cause 2), whichever came "
        "first."
    )
    q.table({unit: times, "outcome": [("censored", cause, other)[each] for each in causes]})
    step = ls.formulas["aalen-johansen"]
    q.formula(
        "Just before an event time, $n$ are at risk and the estimated chance of being free of both "
        "causes is $S$. Then $d_1$ leave by cause 1. By how much does its estimated cumulative "
        "incidence rise?",
        step,
        mistakes={
            "hazard-for-incidence": (
                step.exact(S=1),
                "That is the hazard, which applies only to those still free of both causes.",
            )
        },
        working="It is derived below, as $f$.",
    )
    free = q.number(
        f"Estimate the chance of being free of both causes just after {time} {unit}.",
        found["survival"],
        mistakes={
            "competing-as-censored": (
                1 - incidence.one_minus_kaplan_meier(1).at(time)["estimate"].item(),
                f"Only {cause} was counted as an event.",
            ),
            "censored-as-deaths": (
                ls.kaplan_meier(ls.Surv(times, [1] * 10)).at(time)["estimate"].item(),
                "The censored times were counted as events.",
            ),
        },
        working="It is the Kaplan-Meier estimate with either cause as the event: the value of "
        f"S before the first event after time {time}, in the table below.",
    )
    first = q.number(
        f"Estimate the cumulative incidence of {cause} by then.",
        found[1],
        marks=3,
        mistakes={
            "one-minus-kaplan-meier": (
                incidence.one_minus_kaplan_meier(1).at(time)["estimate"].item(),
                f"That is 1 minus Kaplan-Meier, which treats {other} as censoring.",
            ),
            "censored-left-at-risk": (
                spoilt([t if c else 99 for t, c in zip(times, causes, strict=True)], causes),
                "The censored subjects were left in the risk set after they had gone.",
            ),
        },
        working=f"Add the rises up to time {time}, as in the table below.",
    )
    q.number(
        f"Hence estimate the cumulative incidence of {other} by then.",
        found[2],
        tolerance=0.001,  # Two rounded answers are taken from 1.
        follows=ls.formulas["remaining-state"].exact(P_1=free, P_2=first),
        mistakes={"survivors-forgotten": (1 - first, "Some are still free of both causes.")},
        working="Everyone has left by one cause or is free of both, so the three add up to 1.",
    )
    q.choice(
        f"A colleague treats {other} as censoring, and reports 1 minus the Kaplan-Meier estimate "
        f"as the chance of {cause}. What is the effect?",
        "It overstates the chance.",
        {
            "It understates the chance.": "Each of its steps is weighted by too high a survival.",
            "There is none, if the causes are independent.": (
                f"Even then, it gives the chance in a world with no {other}."
            ),
        },
        working="Censoring supposes that those who left by cause 2 could still leave by cause 1.",
    )
    q.solution(incidence[1].explain)
