"""Residuals from a Cox model."""

from itertools import accumulate

import sympy

import lifestats as ls

STUDIES = [
    ("myeloma", "the number of bone lesions"),
    ("breast cancer", "the number of affected lymph nodes"),
    ("heart failure", "the number of earlier admissions"),
]


def write(q: ls.Question) -> None:
    disease, covariate = q.draw.choice(STUDIES)
    beta, x = q.draw.decimal(0.15, 0.45), q.draw.sample(range(6), 4)
    times, events = sorted(q.draw.sample(range(30, 61), 4)), [1, 0, 1, 0]
    rises = [q.draw.integer(15, 60), 0, q.draw.integer(10, 25), 0]
    baseline = [total / 100 for total in accumulate(rises)]
    hazard = ls.formulas["cox-hazard-step"].up_to("step")
    martingale = ls.formulas["martingale-residual"]
    deviance = ls.formulas["signed-deviance-residual"]
    schoenfeld = ls.formulas["schoenfeld-residual"]
    eta = ls.formulas["linear-predictor"].exact(beta=[beta], x=[x[2]])
    expected = float(hazard.exact(h=baseline[2], eta=eta))
    excess = martingale.exact(d=1, E=expected)
    q.require(x[2] > 0 and abs(excess) > 0.15)
    sums = {
        total: float(sum(schoenfeld.up_to(term).exact(beta=beta, x=each) for each in x))
        for total, term in (("R", "r"), ("R_1", "r_1"))
    }

    q.say(
        f"A Cox model for death from {disease} has one covariate $x$, {covariate}, with "
        f"coefficient {beta}. The table shows the last four patients at risk, with the fitted "
        "cumulative hazard for $x = 0$ at each one's time; + marks a censored time."
    )
    months = q.listed(times, events).split(", ")
    q.table({"patient": list("PQRS"), "months": months, "x": x, "baseline": baseline})
    residual = q.formula(
        "A patient has $d$ events, and a fitted cumulative hazard $E$ at the end of follow-up. "
        "Write down the martingale residual.",
        martingale,
        marks=1,
        mistakes={"sign-reversed": (-martingale.result, "It is observed less expected.")},
    )
    own = q.number(
        "Calculate the Cox-Snell residual of patient R.",
        expected,
        mistakes={
            "baseline-only": (baseline[2], "The patient's relative risk was left out."),
            "survival-for-hazard": (sympy.exp(-expected), "That is the fitted survival."),
        },
        working=(
            "It is the patient's own cumulative hazard, ",
            hazard.substituted(h=baseline[2], eta=float(eta)),
            ".",
        ),
    )
    q.number(
        "Calculate the martingale residual of patient R.",
        excess,
        marks=1,
        follows=residual(d=1, E=own),
        mistakes={"death-as-censored": (martingale.exact(d=0, E=own), "R died, so d is 1.")},
        working="Patient R died, so take the Cox-Snell residual from 1.",
    )
    size = deviance.up_to("r").exact(d=1, E=own)
    q.number(
        "Calculate the deviance residual of patient R.",
        deviance.exact(d=1, E=expected),
        decimals=2,
        follows=deviance.exact(d=1, E=own),
        mistakes={
            "root-forgotten": (sympy.sign(excess) * size**2, "The square root was not taken."),
            "sign-lost": (
                -sympy.sign(excess) * size,
                "It takes the sign of the martingale residual.",
            ),
        },
        working=[
            deviance,
            ("Here its size is ", deviance.up_to("r").substituted(d=1, E=expected), "."),
        ],
    )
    q.number(
        "Calculate the Schoenfeld residual for the death of patient P.",
        schoenfeld.exact(x=x[0], **sums),
        marks=3,
        decimals=2,
        mistakes={
            "mean-not-weighted": (
                schoenfeld.exact(x=x[0], R=len(x), R_1=sum(x)),
                "The mean over the risk set must be weighted by relative risk.",
            )
        },
        working=(
            "It is P's covariate less the mean of all four, each weighted by $exp(beta*x)$: ",
            schoenfeld.substituted(x=x[0], **sums),
            ".",
        ),
    )
    plots = {
        "Schoenfeld residuals against time.": "whether the hazards are proportional",
        "Martingale residuals from a fit without x, against x.": "the form in which x should enter",
        "Deviance residuals against the risk score.": "which patients are outliers",
    }
    plot = q.draw.choice(plots)
    q.choice(
        f"Which plot would best show {plots[plot]}?",
        plot,
        {name: f"That shows {purpose}." for name, purpose in plots.items()},
    )
