"""Events and patients for a log-rank test."""

import math
from functools import partial

import sympy

import lifestats as ls

TRIALS = [
    ("a new chemotherapy", "ovarian cancer"),
    ("an implanted defibrillator", "heart failure"),
    ("radiotherapy after surgery", "a brain tumour"),
    ("a new antiviral drug", "advanced liver disease"),
]


def write(q: ls.Question) -> None:
    treatment, disease = q.draw.choice(TRIALS)
    ratio, power = q.draw.decimal(0.55, 0.78), q.draw.choice([80, 90])
    alive, years = q.draw.integer(25, 60, 5), q.draw.integer(2, 5)
    design = partial(ls.sample_size.logrank, ratio, power=power / 100)
    needed, theory = design(), ls.formulas["sample-size-logrank"]
    chance = ls.formulas["event-chance-from-survival"]
    share = float(chance.exact(S=alive / 100, psi=ratio, r=1))
    assert needed.events is not None
    # Well clear of a whole number, so that four decimals of z settle the rounding.
    q.require(0.15 < needed.exact % 1 < 0.85 and 0.2 < needed.events / share / 2 % 1 < 0.8)
    plan = design(survival=alive / 100)
    q.require(math.ceil(plan.exact / share / 2) == plan.per_group)

    q.say(
        f"Patients with {disease} are to be randomised equally between {treatment} and usual care. "
        f"A two-sided log-rank test at the 5% level is to have {power}% power if the hazard ratio "
        f"for death is {ratio}. Each patient will be followed for {years} years, which {alive}% "
        "survive with usual care."
    )
    points = q.normal_points()
    size = q.formula(
        "With equal groups and $n$ deaths in all, the estimated log hazard ratio has a variance of "
        "about $4/n$. Find the deaths needed, before rounding, to detect a hazard ratio $psi$. "
        "Write $z_alpha$ for the test's critical value, and $z_beta$ for the normal point whose "
        "upper tail is the chance of a type II error.",
        theory.exact(r=1),
        marks=3,
        mistakes={
            "group-for-total": (
                theory.exact(r=1) / 2,
                "That is half the deaths: the variance counts both groups together.",
            )
        },
        working="It is derived below for an allocation of 1 to $r$; here $r = 1$.",
    )
    z = {"z_alpha": points[0.025], "z_beta": points[(100 - power) / 100]}
    deaths = q.number(
        "How many deaths must be seen?",
        plan.events,
        exact=True,
        follows=sympy.ceiling(size(psi=ratio, **z)),
        mistakes={
            "rounded-down": (
                math.floor(plan.exact),
                "The number was rounded down, which leaves too little power. Always round up.",
            ),
            "one-sided-z": (
                design(sides=1).events,
                "A one-sided z of 1.645 was used, in place of 1.96.",
            ),
        },
        working=f"The formula gives {plan.exact:.2f}, as below. Round it up.",
    )
    dying = q.number(
        "Under proportional hazards, what share of all the patients is expected to die in the "
        "trial?",
        share,
        marks=3,
        decimals=4,
        mistakes={
            "control-group-only": (
                chance.exact(S=alive / 100, psi=1, r=1),
                "That is the share with usual care. Average it with the treated group's.",
            ),
            "risk-ratio-for-hazard-ratio": (
                (1 - alive / 100) * (1 + ratio) / 2,
                "The risk was multiplied by the hazard ratio. Raise survival to that power.",
            ),
        },
        working="The treated group's survival is the other's to the power $psi$: see $P$ below.",
    )
    subjects = ls.formulas["subjects-from-events"]
    each = subjects.exact(D=deaths, P=dying, r=1)
    q.number(
        "How many patients are needed in each group?",
        plan.per_group,
        exact=True,
        follows=sympy.ceiling(each),
        mistakes={
            "rounded-down": (sympy.floor(each), "The size was rounded down."),
            "total-for-group": (plan.total, "That is the number in both groups together."),
        },
        working=(
            "Divide the deaths by the share who die, and between the groups: ",
            subjects.substituted(D=plan.events, P=share, r=1),
            ". Round this up.",
        ),
    )
    q.choice(
        "Patients turn out to live longer than expected in both groups, with the same hazard "
        "ratio. What would restore the power?",
        "Following them until the planned number have died.",
        {
            "Nothing is needed, as the number of patients is the same.": (
                "The power depends on the deaths, and there will be fewer."
            ),
            "Testing at the 1% level.": "A stricter level lowers the power further.",
        },
        working="The variance depends on the number of deaths, however many patients there are.",
    )
    q.solution(plan.explain)
