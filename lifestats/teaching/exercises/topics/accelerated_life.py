"""Accelerated life with a Weibull model."""

import lifestats as ls

TRIALS = [
    ("progression of a tumour", "a new chemotherapy"),
    ("the first attack of asthma", "a new inhaler"),
    ("the loss of a graft", "a new immunosuppressant"),
]


def write(q: ls.Question) -> None:
    event, treatment = q.draw.choice(TRIALS)
    alpha, sigma = q.draw.decimal(2.2, 3.4), q.draw.decimal(0.45, 0.85)
    gamma = q.draw.decimal(0.2, 0.7) * q.draw.choice([1, 1, -1])
    both, units = ls.formulas["weibull-is-both"], ls.formulas["hazard-ratio-for-c-units"]
    survival = ls.formulas["weibull-regression-score"].up_to("S")
    usual = ls.convert_weibull({"intercept": alpha, "scale": sigma}, source="survreg", to="rate")
    kappa, month = usual["kappa"], q.draw.integer(6, 24, 6)
    given = {**usual, "t": month, "eta": gamma}
    chance = survival.compiled(**given)
    q.require(0.15 < chance < 0.9)

    q.say(
        f"In a trial, $T$ is the time in months until {event}, and $x$ is 1 on {treatment} and 0 "
        "on the usual treatment. The model is $log(T) = alpha + gamma*x + sigma*W$, where "
        "$exp(W)$ is exponential with mean 1. So $T$ is Weibull, with shape $kappa = 1/sigma$."
    )
    coefficient = q.formula(
        "The hazards are also proportional. Find the log hazard ratio for $x$, in terms of $gamma$ "
        "and $kappa$.",
        both,
        marks=3,
        assume={"gamma": "real"},
        mistakes={
            "sign-lost": (
                -both.result,
                "Longer times go with a lower hazard, so the sign changes.",
            ),
            "shape-ignored": (both.exact(kappa=1), "That holds only for the exponential."),
        },
    )
    q.say(f"The estimates are $alpha = {alpha}$, $gamma = {gamma}$ and $sigma = {sigma}$.")
    stretch = q.number(
        "By what factor does the new treatment multiply the median time?",
        units.exact(beta=gamma, c=1),
        marks=1,
        decimals=2,
        mistakes={
            "ratio-inverted": (
                units.exact(beta=gamma, c=-1),
                "That is how fast the clock runs: take its reciprocal.",
            )
        },
        working="Adding $gamma$ to $log(T)$ multiplies every quantile by $exp(gamma)$.",
    )
    ratio = both.up_to("HR")
    q.number(
        "Find the hazard ratio for the new treatment against the usual one.",
        ratio.exact(gamma=gamma, kappa=kappa),
        decimals=2,
        follows=units.exact(beta=coefficient(gamma=gamma, kappa=kappa), c=1),
        mistakes={
            "time-ratio-for-hazard-ratio": (stretch, "That is the ratio of times."),
            "shape-ignored": (ratio.exact(gamma=gamma, kappa=1), "The shape was left out."),
            "scale-for-shape": (
                ratio.exact(gamma=gamma, kappa=sigma),
                "Divide by $sigma$; do not multiply.",
            ),
        },
        working=("The ratio is ", ratio.substituted(gamma=gamma, kappa=kappa), "."),
    )
    q.number(
        f"Estimate the chance that $T$ exceeds {month} months for a patient on the new treatment.",
        chance,
        marks=3,
        mistakes={
            "covariate-left-out": (
                survival.compiled(**given | {"eta": 0}),
                "That is for the usual treatment.",
            ),
            "shape-ignored": (
                survival.compiled(**given | {"kappa": 1}),
                "The shape was left out.",
            ),
        },
        working=(
            "On the usual treatment the Weibull's rate is $lambda$ = ",
            ls.formulas["weibull-rate-form"].substituted(intercept=alpha),
            ". The new one stretches time by $exp(gamma)$, so that survival is ",
            survival.substituted(**given),
            ".",
        ),
    )
    delays, hastens = "It delays the event.", "It brings the event forward."
    q.choice(
        "What do the estimates suggest about the new treatment?",
        delays if gamma > 0 else hastens,
        {
            delays: "This coefficient acts on log time, so a negative one shortens the time.",
            hastens: "This coefficient acts on log time, so a positive one lengthens the time.",
            "It helps at first and harms later.": "The hazard ratio is the same at all times.",
        },
        follows={delays: stretch > 1, hastens: stretch < 1},
        working="A ratio of times above 1 goes with a hazard ratio below 1, and the reverse.",
    )
