"""Kaplan-Meier with delayed entry."""

import lifestats as ls

PLACES = ["a retirement village", "an almshouse", "a home for former seafarers"]


def write(q: ls.Question) -> None:
    size, first = q.draw.integer(8, 10), q.draw.integer(65, 75, 5)
    exits, events = q.draw.follow_up(size, censored=3, low=first + 4, high=first + 22)
    entries = [first, first, *(q.draw.integer(first, min(t - 1, first + 12)) for t in exits[2:])]
    deaths = [t for t, died in zip(exits, events, strict=True) if died]
    # One enters just as another dies, so that the convention for ties matters.
    tie, age = deaths[1], deaths[2]
    entries[q.draw.integer(size - 3, size - 1)] = tie
    q.require(tie < exits[size - 3])
    rows = q.draw.shuffled(zip(entries, exits, events, strict=True))
    curve = ls.kaplan_meier(ls.Surv(entries, exits, events))
    steps = curve.table.iloc[:3]
    q.require(steps["at_risk"].min() >= 3)
    last = steps.iloc[-1]
    ignored, early = (
        ls.kaplan_meier(ls.Surv(starts, exits, events)).table
        for starts in ([first] * size, [entry - 0.5 for entry in entries])
    )
    mistakes = {
        "entry-ignored": (ignored, "Residents were counted as at risk before they had moved in."),
        "entrant-at-risk": (
            early,
            "One who enters at an age is not at risk of a death at that age.",
        ),
    }

    q.say(
        f"The table gives the exact ages at which {size} residents entered and left "
        f"{q.draw.choice(PLACES)}. Where ages tie, deaths come before entries."
    )
    q.table(
        {
            "entered": [row[0] for row in rows],
            "left": [row[1] for row in rows],
            "reason": ["died" if row[2] else "moved away" for row in rows],
        }
    )
    q.number(
        f"How many are at risk for the death at age {tie}?",
        steps["at_risk"].iloc[1],
        marks=1,
        exact=True,
        mistakes={code: (table["at_risk"].iloc[1], why) for code, (table, why) in mistakes.items()},
        working=f"Count those who entered before {tie}, and left at {tie} or later.",
    )
    survival = q.number(
        f"Estimate, by Kaplan-Meier, the chance that one aged {first} lives beyond {age}.",
        last["estimate"],
        marks=3,
        mistakes={
            code: (table["estimate"].iloc[2], why) for code, (table, why) in mistakes.items()
        },
        working=f"Multiply the factors up to and including age {age}, as in the table below.",
    )
    greenwood = ls.formulas["greenwood"]
    total = sum(greenwood.exact(d=1, n=n) for n in steps["at_risk"])
    variance = ls.formulas["survival-variance"].exact(S=survival, G=total)
    se = q.standard_error(
        "Find Greenwood's standard error for this estimate.",
        last["se"],
        variance,
        working=f"Read it from the row for age {age} in Greenwood's table below.",
    )
    limit = ls.formulas["log-log-interval"]
    q.number(
        "Find the upper 95% confidence limit, working on the scale of $log(-log(S))$.",
        last["upper"],
        marks=3,
        decimals=2,
        follows=limit.exact(S=survival, se=se, z=1.96),
        mistakes={
            "plain-scale": (
                ls.formulas["wald-interval"].exact(theta=survival, se=se, z=1.96),
                "The interval was made on the plain scale.",
            ),
            "limits-swapped": (
                last["lower"],
                "That is the lower limit: this scale reverses order.",
            ),
        },
        working=(
            "The limit is ",
            limit.substituted(S=last["estimate"], se=last["se"], z=1.96),
            ".",
        ),
    )
    q.choice(
        f"An analyst takes everyone to be at risk from age {first}. What is the effect?",
        "Survival is overestimated.",
        {
            "Survival is underestimated.": "Larger risk sets make each hazard smaller.",
            "Only the standard error changes.": "Each factor of the estimate changes too.",
        },
        working="No one could be seen to die before entering, so that time dilutes the hazard.",
    )
    q.solution(curve.explain)
