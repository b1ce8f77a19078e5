"""From a hazard to a survival function."""

from functools import cache

import sympy

import lifestats as ls

ITEMS = ["an artificial hip", "a pacemaker's battery", "a dental implant", "a heart valve"]
HAZARDS = ["a + b*t", "a + b*t^2", "a + b*sqrt(t)", "a + b/(1 + t)"]


@cache
def model_with(hazard: str) -> ls.Lifetime:
    return ls.Lifetime(hazard=hazard)


def write(q: ls.Question) -> None:
    hazard = q.draw.choice(HAZARDS)
    model = model_with(hazard)
    values = {"a": q.draw.decimal(0.01, 0.06), "b": q.draw.decimal(0.002, 0.03, 3)}
    age, more = q.draw.integer(2, 6), q.draw.integer(2, 5)

    def at(function: str, time: int) -> sympy.Expr:
        return model.derivation.up_to(function).exact(t=time, **values)

    now, later = at("S", age), at("S", age + more)
    share = ls.formulas["life-table-survival"]
    q.require(later > 0.1)

    q.say(f"The hazard of failure of {q.draw.choice(ITEMS)}, $t$ years after it is fitted, is")
    q.equation("h(t)", model.hazard)
    cumulative = q.formula(
        "Find the cumulative hazard $H(t)$, in terms of $a$, $b$ and $t$.",
        model.cumulative_hazard,
        mistakes={
            "hazard-times-time": (
                f"({hazard})*t",
                "The hazard changes with time, so it must be integrated.",
            )
        },
    )
    survival = q.formula(
        "Hence find the survival function $S(t)$.",
        model.survival,
        marks=1,
        follows=ls.formulas["survival-from-nelson-aalen"].up_to("S").exact(H=cumulative()),
        mistakes={
            "hazard-for-cumulative": (
                sympy.exp(-model.hazard),
                "The exponent holds the hazard, not the cumulative hazard.",
            ),
            "distribution-for-survival": (
                1 - model.survival,
                "That is the chance of failing by t.",
            ),
        },
    )
    q.say(f"From here on, take $a = {values['a']}$ and $b = {values['b']}$.")
    q.number(
        f"One is still working after {age} years. What is the chance that it lasts {more} more?",
        share.exact(l_0=now, l_1=later),
        marks=3,
        follows=share.exact(l_0=survival(t=age, **values), l_1=survival(t=age + more, **values)),
        mistakes={
            "not-conditioned": (later, f"That is the chance for a new one: divide by S({age})."),
            "clock-restarted": (
                at("S", more),
                "The clock was restarted, which is right only for a constant hazard.",
            ),
        },
        working=(
            f"Condition on lasting {age} years: $S({age + more})/S({age})$ is ",
            share.substituted(l_0=float(now), l_1=float(later)),
            ".",
        ),
    )
    worse, better = (
        "It is more likely to fail than a new one.",
        "It is less likely to fail than a new one.",
    )
    q.choice(
        "Over the next year, how does one that is still working compare with a new one?",
        worse if at("h", 1) > at("h", 0) else better,
        {
            worse: "This hazard falls with age.",
            better: "This hazard rises with age.",
            "The two are equally likely to fail.": "Only a constant hazard has no memory.",
        },
        working="The hazard is the rate of failure of those still working: see which way it moves.",
    )
    q.solution(model.derivation)
