"""The Nelson-Aalen estimate."""

import lifestats as ls

STUDIES = [
    ("patients on dialysis", "the catheter became infected", "weeks"),
    ("people released from prison", "they were arrested again", "months"),
    ("patients treated for an ulcer", "the ulcer returned", "months"),
]


def write(q: ls.Question) -> None:
    who, event, unit = q.draw.choice(STUDIES)
    size = q.draw.integer(10, 13)
    times, events = q.draw.follow_up(size, censored=q.draw.integer(3, 4), low=2, high=20, ties=True)
    q.require(0 in events[:3] and len(set(times[:5])) < 5)
    data = q.listed(times, events)
    curve, count = ls.nelson_aalen(data), q.draw.integer(3, 4)
    steps = curve.table.iloc[:count]
    time, last = int(steps["time"].iloc[-1]), steps.iloc[-1]
    q.require(time < times[-1] and steps["events"].max() > 1)
    product = ls.kaplan_meier(data).at(time)["estimate"].item()

    def estimate(times: list, events: list) -> float:
        return ls.nelson_aalen(ls.Surv(times, events)).at(time)["estimate"].item()

    q.say(
        f"A study followed {size} {who} until {event}. The times, in {unit}, are below; + marks a "
        "censored time."
    )
    q.say(data)
    term = q.formula(
        "At one time, $d$ of the $n$ at risk have the event. Treating $d$ as Poisson, estimate the "
        "variance of the step that the Nelson-Aalen estimate takes there.",
        ls.formulas["nelson-aalen-variance"],
        assume={"d": "d < n"},
        mistakes={
            "binomial-term": (
                ls.formulas["nelson-aalen-binomial-variance"],
                "That treats d as binomial.",
            ),
            "greenwood-term": (ls.formulas["greenwood"], "That is Greenwood's term."),
        },
        working="It is derived below.",
    )
    stayed = [t if died else times[-1] for t, died in zip(times, events, strict=True)]
    hazard = q.number(
        f"Calculate the Nelson-Aalen estimate of $H({time})$.",
        last["estimate"],
        marks=3,
        mistakes={
            "censored-as-deaths": (
                estimate(times, [1] * size),
                "The censored were counted as events.",
            ),
            "censored-left-at-risk": (
                estimate(stayed, events),
                "The censored subjects were left in the risk set after they had gone.",
            ),
            "minus-log-kaplan-meier": (
                ls.formulas["hazard-from-kaplan-meier"].up_to("H").exact(S=product),
                "That is minus the log of the Kaplan-Meier estimate.",
            ),
        },
        working=f"Add the steps up to and including time {time}, as in the table below.",
    )
    variance = sum(term(d=d, n=n) for d, n in zip(steps["events"], steps["at_risk"], strict=True))
    q.standard_error(
        "Calculate its standard error.",
        last["se"],
        variance,
        working="The steps are uncorrelated, so add their variances and take the square root.",
    )
    survival = ls.formulas["survival-from-nelson-aalen"].up_to("S")
    q.number(
        f"Use your answer to (b) to estimate $S({time})$.",
        survival.exact(H=last["estimate"]),
        marks=1,
        follows=survival.exact(H=hazard),
        mistakes={
            "one-minus-hazard": (1 - hazard, "1 - H is close to S only while H is small."),
            "kaplan-meier-instead": (product, "That is the Kaplan-Meier estimate."),
        },
        working=("Survival is ", survival.substituted(H=last["estimate"]), "."),
    )
    q.choice(
        "For any data, how does an estimate made as in (d) compare with the Kaplan-Meier estimate?",
        "It is never below it.",
        {
            "It is never above it.": "Each factor $exp(-d/n)$ is above $1 - d/n$.",
            "The two are equal unless events are tied.": "They differ from the first event on.",
            "It may lie on either side.": "Every factor errs in the same direction.",
        },
        working=ls.formulas["nelson-aalen-above-kaplan-meier"],
    )
    q.solution(curve.explain)
