"""The Kaplan-Meier estimate and Greenwood's variance."""

import sympy

import lifestats as ls

STUDIES = [
    ("patients with advanced lung cancer", "diagnosis", "death", "months"),
    ("patients with leukaemia", "remission", "relapse", "weeks"),
    ("people given a kidney transplant", "surgery", "failure of the graft", "months"),
    ("smokers who had given up", "their last cigarette", "relapse", "weeks"),
]


def write(q: ls.Question) -> None:
    who, origin, event, unit = q.draw.choice(STUDIES)
    size = q.draw.integer(8, 11)
    times, events = q.draw.follow_up(size, censored=q.draw.integer(3, 4), low=2, high=36)
    seen = [t for t, died in zip(times, events, strict=True) if died]
    count = q.draw.integer(3, 4)
    time = q.draw.integer(seen[count - 1], seen[count - 1] + 2)
    q.require(time < min([*seen[count:], times[-1]]))
    # An early censored time ties with an event, so that the convention for ties matters.
    tie = q.draw.integer(1, 3)
    q.require(events[tie - 1 : tie + 1] == [1, 0])
    times[tie] = times[tie - 1]
    data = q.listed(times, events)
    curve = ls.kaplan_meier(data)
    steps, median = curve.table.iloc[:count], curve.median.value
    q.require(median <= times[-1] and all(abs(curve.table["estimate"] - 0.5) > 1e-9))

    def estimate(times: list, events: list) -> float:
        table = ls.kaplan_meier(ls.Surv(times, events)).table
        return table["estimate"].iloc[table["time"].searchsorted(time, "right") - 1]

    def moved(shift: float) -> list[float]:
        return [t if died else t + shift for t, died in zip(times, events, strict=True)]

    q.say(
        f"A study followed {size} {who} from {origin} until {event}. The times, in {unit}, are "
        "below; + marks a censored time."
    )
    q.say(data)
    term = q.formula(
        "At one event time, $d$ of the $n$ at risk have the event. Use the delta method to find "
        "what this time adds to the variance of the log of the Kaplan-Meier estimate.",
        ls.formulas["greenwood"],
        assume={"d": "d < n"},
        working="It is derived under Greenwood's variance, below.",
        mistakes={
            "variance-of-hazard": (
                ls.formulas["greenwood"]["V"],
                "That is the variance of d/n, before the delta method is applied to its log.",
            ),
            "nelson-aalen-term": (
                ls.formulas["nelson-aalen-variance"],
                "That is the term for the Nelson-Aalen estimate.",
            ),
        },
    )
    survival = q.number(
        f"Calculate the Kaplan-Meier estimate of $S({time})$.",
        steps["estimate"].iloc[-1],
        marks=3,
        mistakes={
            "censored-as-deaths": (
                estimate(times, [1] * size),
                "The censored times were counted as deaths or other events.",
            ),
            "censored-left-at-risk": (
                estimate(moved(100), events),
                "The censored subjects were left in the risk set after they had gone.",
            ),
            "censored-dropped": (
                estimate(seen, [1] * len(seen)),
                "The censored subjects were dropped, though each is at risk until censored.",
            ),
            "censored-before-tie": (
                estimate(moved(-0.5), events),
                "A subject censored at an event time is still at risk at that time.",
            ),
        },
        working=f"Multiply the factors up to time {time}, as in the table below.",
    )
    total = sum(term(d=d, n=n) for d, n in zip(steps["events"], steps["at_risk"], strict=True))
    variance = ls.formulas["survival-variance"].exact(S=survival, G=total)
    q.standard_error(
        "Calculate the standard error of that estimate by Greenwood's formula.",
        steps["se"].iloc[-1],
        variance,
        marks=3,
        mistakes={
            "standard-error-of-log": (
                sympy.sqrt(total),
                "That is the standard error of log S: multiply it by S.",
            ),
        },
        working=f"Read it from the last row at or before time {time} in Greenwood's table below.",
    )
    q.number(f"Estimate the median time to {event}.", median, marks=1, exact=True, unit=unit)
    q.choice(
        "Suppose that those who were censored left because they were doing badly. What follows?",
        "The curve tends to lie above the true survival.",
        {
            "The curve tends to lie below the true survival.": "Those who stay are the healthier.",
            "The curve is unbiased, but its standard error is too small.": (
                "The estimate itself needs censoring to say nothing of the outlook."
            ),
            "Nothing: the method allows for censoring.": (
                "The method allows only for censoring that is independent of the outlook."
            ),
        },
        working="The method lets those who stay stand for those who left, and they do better.",
    )
    q.solution(curve.explain)
