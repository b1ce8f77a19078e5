"""Remaining lifetime under Gompertz's law."""

from functools import cache
from typing import Any

import sympy

import lifestats as ls

LIVES = ["a member of a pension scheme", "a buyer of an annuity", "a holder of a life policy"]


@cache
def remaining() -> Any:
    return ls.Lifetime.named("gompertz").residual("x")


def write(q: ls.Question) -> None:
    values = {"B": q.draw.integer(2, 6) / 100_000, "theta": q.draw.decimal(0.085, 0.098, 3)}
    age, term = q.draw.integer(60, 80), q.draw.integer(5, 15)
    life, model = remaining(), remaining().model
    lasting, curtate = life.derivation.up_to("p_x"), life.derivation.up_to("P")
    from_birth = model.derivation.up_to("S")
    chance = lasting.exact(x=age, t=term, **values)
    q.require(0.3 < chance < 0.9)
    known = [step.name for step in model.derivation.steps if step.name not in ("h", "H")]

    q.say(f"At age $t$, the force of mortality of {q.draw.choice(LIVES)} follows Gompertz's law:")
    q.equation("h(t)", model.hazard)
    survives = q.formula(
        "Find the chance that a life aged $x$ survives $t$ more years, in terms of $B$, $theta$, "
        "$x$ and $t$.",
        life.survival,
        marks=3,
        assume={"theta": "positive"},
        mistakes={
            "not-conditioned": (
                from_birth.exact(t=life.age + sympy.Symbol("t", positive=True)),
                "That is the chance from birth: divide by the chance of reaching x.",
            ),
            "clock-restarted": (model.survival, "That is the chance for a newborn."),
        },
        working=lambda: lasting.working(without=known),
    )
    dying = ls.formulas["deferred-death"]
    reaching, passing = (survives(x=age, t=years, **values) for years in (term, term + 1))
    q.say(f"From here on, take $B = {values['B']:.5f}$ and $theta = {values['theta']}$.")
    q.number(
        f"Calculate the chance that a life aged {age} dies within {term} years.",
        life.derivation.up_to("q_x").exact(x=age, t=term, **values),
        follows=dying.exact(l_0=1, l_1=1, l_2=reaching),
        mistakes={
            "survival-for-death": (chance, "That is the chance of surviving."),
            "not-conditioned": (
                from_birth.exact(t=age, **values) - from_birth.exact(t=age + term, **values),
                f"That is a newborn's chance of dying between these ages: divide by S({age}).",
            ),
        },
        working=(
            f"With $x = {age}$ and $t = {term}$, (a) gives ",
            float(chance),
            ". Take this from 1.",
        ),
    )
    after = lasting.exact(x=age, t=term + 1, **values)
    q.number(
        f"Let $K$ be the number of whole years that this life has left. Find the chance that "
        f"$K = {term}$.",
        curtate.exact(x=age, k=term, **values),
        marks=3,
        decimals=4,
        follows=dying.exact(l_0=1, l_1=reaching, l_2=passing),
        mistakes={
            "year-too-early": (
                curtate.exact(x=age, k=term - 1, **values),
                f"K = {term} means death after {term} whole years, and not just before.",
            ),
            "not-deferred": (
                curtate.exact(x=age + term, k=0, **values),
                f"That takes it for granted that the life reaches {age + term}.",
            ),
        },
        working=(
            f"The life must survive {term} years but not {term + 1}. The two chances of surviving "
            f"are {float(chance):.5f} and {float(after):.5f}: take their difference."
        ),
    )
    q.choice(
        "How does the mean of $K$ compare with the mean of the exact remaining lifetime?",
        "It is about half a year less.",
        {
            "It is about half a year more.": "K rounds the lifetime down, never up.",
            "It is exactly one year less.": "Only a part of the last year is lost.",
            "The two are equal.": "K leaves out the part that is lived of the year of death.",
        },
        working="K drops the part lived of the last year, and deaths fall nearly evenly over it.",
    )
