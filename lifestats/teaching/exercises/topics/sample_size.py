"""The size of a trial that compares two proportions."""

import math
from functools import partial

import sympy

import lifestats as ls

TRIALS = [
    ("a new dressing", "wounds become infected"),
    ("a course of counselling", "patients relapse within a year"),
    ("a new anaesthetic", "patients are sick after surgery"),
    ("home visits by a nurse", "patients are back in hospital within a month"),
]


def write(q: ls.Question) -> None:
    treatment, outcome = q.draw.choice(TRIALS)
    usual = q.draw.integer(24, 48, 2)
    hoped = usual - q.draw.integer(8, 15)
    power, lost = q.draw.choice([80, 90]), q.draw.choice([10, 15, 20])
    design = partial(ls.sample_size.two_proportions, usual / 100, hoped / 100)
    plan = design(power=power / 100, withdrawal=lost / 100)
    analysed = design(power=power / 100).per_group
    # Well clear of a whole number, so that four decimals of z settle the rounding.
    q.require(0.15 < plan.exact % 1 < 0.85 and 0.1 < analysed / (1 - lost / 100) % 1 < 0.9)
    q.require(math.ceil(plan.exact / (1 - lost / 100)) == plan.per_group)
    theory = ls.formulas["sample-size-two-proportions"]

    q.say(
        f"With usual care, {usual}% of {outcome}. A trial with two equal groups is to have "
        f"{power}% power to detect a fall to {hoped}% with {treatment}, in a two-sided test at the "
        "5% level. Use the normal approximation, with each group's own (unpooled) variance."
    )
    points = q.normal_points()
    size = q.formula(
        "Find the number needed in each group, before rounding, for risks $p_0$ and $p_1$. Write "
        "$z_alpha$ for the test's critical value, and $z_beta$ for the normal point whose upper "
        "tail is the chance of a type II error.",
        theory.exact(r=1),
        marks=3,
        mistakes={
            "power-left-out": (
                theory.exact(r=1, z_beta=0),
                "That gives a power of only 50%: $z_beta$ is missing.",
            )
        },
        working="It is derived below for groups of $n$ and $r*n$; here $r = 1$.",
    )
    z = {"z_alpha": points[0.025], "z_beta": points[(100 - power) / 100]}
    unrounded = size(p_0=usual / 100, p_1=hoped / 100, **z)
    needed = q.number(
        "How many must be analysed in each group?",
        analysed,
        marks=3,
        exact=True,
        follows=sympy.ceiling(unrounded),
        mistakes={
            "rounded-down": (
                math.floor(plan.exact),
                "The size was rounded down, which leaves too little power. Always round up.",
            ),
            "one-sided-z": (
                design(power=power / 100, sides=1).per_group,
                "A one-sided z of 1.645 was used, in place of 1.96.",
            ),
            "total-for-group": (2 * analysed, "That is the number in both groups together."),
        },
        working=f"The formula gives {plan.exact:.2f}, as below. Round it up.",
    )
    allowance = ls.formulas["sample-size-withdrawal"]
    recruits = allowance.exact(n=needed, w=lost / 100)
    q.number(
        f"It is expected that {lost}% will withdraw and give no result. How many should be "
        "recruited to each group?",
        plan.per_group,
        exact=True,
        follows=sympy.ceiling(recruits),
        mistakes={
            "rounded-down": (sympy.floor(recruits), "The size was rounded down."),
            "withdrawal-added": (
                sympy.ceiling(needed * (100 + lost) / 100),
                f"{lost}% was added, but some of those will withdraw too. Divide by the share "
                "who stay.",
            ),
        },
        working=(
            "Divide by the share who stay, ",
            allowance.substituted(n=analysed, w=lost / 100),
            ", and round up again.",
        ),
    )
    fewer = round(analysed * q.draw.decimal(0.4, 0.7) / 10) * 10
    smaller = design(per_group=fewer)
    q.number(
        f"In the event, only {fewer} can be analysed in each group. Find the power.",
        smaller.power,
        marks=3,
        decimals=2,
        tolerance=0.007,  # Normal tables are entered with z to two places.
        mistakes={
            "one-sided-z": (
                design(per_group=fewer, sides=1).power,
                "A one-sided z of 1.645 was used, in place of 1.96.",
            ),
            "error-for-power": (
                1 - smaller.power,
                "That is the chance of a type II error.",
            ),
        },
        working=(
            "With that $n$, the power equation makes $z_beta$ the difference in risk over its "
            "standard error, less 1.96. That is ",
            smaller.solution.given["z_beta"],
            ", and the power is the normal probability below it.",
        ),
    )
    q.choice(
        "That smaller trial gives a p-value of 0.2. What may be concluded?",
        "Little: it could easily have missed a real benefit.",
        {
            "The treatment has no effect.": "A failure to reject does not prove the hypothesis.",
            "There is a 20% chance that the treatment has no effect.": (
                "A p-value is a chance of data, given no effect, and not the reverse."
            ),
        },
        working="With low power, a real effect often fails to reach significance.",
    )
    q.solution(plan.explain)
