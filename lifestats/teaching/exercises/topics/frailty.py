"""A shared gamma frailty."""

import lifestats as ls

STUDIES = [
    ("patients", "hospital", "infection after surgery"),
    ("children", "household", "infection with influenza"),
    ("residents", "care home", "a fall"),
]
SHAPES_AND_VARIANCES = [(1.25, 0.8), (2, 0.5), (2.5, 0.4), (4, 0.25)]


def write(q: ls.Question) -> None:
    who, group, event = q.draw.choice(STUDIES)
    nu, theta = q.draw.choice(SHAPES_AND_VARIANCES)
    hazard, ratio = q.draw.decimal(0.5, 1.4), q.draw.decimal(1.6, 3, 1)
    seen, due = q.draw.integer(1, 9), q.draw.decimal(2, 6, 1)
    statistic = q.draw.decimal(1.5, 4.6, 1)
    q.require(abs(seen - due) > 1 and abs(statistic - 2.71) > 0.1)
    population, posterior = ls.formulas["frailty-population-hazard"], ls.formulas["frailty-em"]
    survival, fixed = population.up_to("S"), ls.formulas["survival-from-nelson-aalen"].up_to("S")

    q.say(
        f"In a model for the time to {event}, the hazards of all the {who} in one {group} are "
        "multiplied by the same frailty $u$. This has a gamma distribution with shape and rate "
        "both $nu$, so that its mean is 1 and its variance is $theta = 1/nu$."
    )
    lasting = q.formula(
        "By a certain time, the cumulative hazard would be $H$ if $u$ were 1. Find the share of "
        "the population who are then free of the event, in terms of $H$ and $nu$.",
        survival,
        marks=3,
        mistakes={"frailty-ignored": (fixed, "That puts $u = 1$. Average $exp(-u*H)$ over $u$.")},
    )
    q.say(f"From here on, take $theta = {theta}$.")
    q.number(
        f"Among the unexposed, $H = {hazard}$ at one year. What share is then free of the event?",
        survival.exact(H=hazard, nu=nu),
        marks=1,
        follows=lasting(H=hazard, nu=nu),
        mistakes={
            "frailty-ignored": (fixed.exact(H=hazard), "That is the chance for a frailty of 1."),
            "variance-for-shape": (survival.exact(H=hazard, nu=theta), "Here $nu$ is $1/theta$."),
        },
        working=(f"With $nu = {nu}$, (a) gives ", survival.substituted(H=hazard, nu=nu), "."),
    )
    given = {"r": ratio, "H": hazard, "theta": theta}
    q.number(
        f"At any one frailty, an exposure multiplies the hazard by {ratio}. Find the hazard ratio "
        "at one year between the exposed population and the unexposed.",
        population.exact(**given),
        marks=3,
        decimals=2,
        mistakes={
            "individual-for-population": (ratio, "The frail leave the exposed group sooner."),
            "one-group-selected": (
                ratio * population.up_to("m").exact(H=ratio * hazard, nu=nu),
                "The frail have been leaving the unexposed group too.",
            ),
        },
        working=[
            lambda: population.working(without=["g", "S"]),
            ("Here it is ", population.substituted(**given), "."),
        ],
    )
    counts = {"D": seen, "A": due, "theta": theta}
    q.number(
        f"In one {group}, the number of events was {seen}, and the cumulative hazards of its "
        f"{who} would add up to {due} if $u$ were 1. Find the mean of its frailty, given this.",
        posterior.exact(**counts),
        marks=3,
        decimals=2,
        mistakes={
            "not-shrunk": (
                ls.formulas["smr"].exact(O=seen, E=due),
                "That is observed over expected, before it is pulled towards 1.",
            ),
            "variance-for-shape": (
                posterior.exact(**counts | {"theta": nu}),
                "Here $nu$ is $1/theta$.",
            ),
        },
        working=[
            lambda: posterior.working(without=["g"]),
            ("Here it is ", posterior.substituted(**counts), "."),
        ],
    )
    varies, unclear = "There is significant frailty.", "There is no clear evidence of frailty."
    q.choice(
        f"The likelihood-ratio statistic for $theta = 0$ is {statistic}. The upper 10% and 5% "
        "points of chi-square on one degree of freedom are 2.71 and 3.84. What follows at the 5% "
        "level?",
        varies if statistic > 2.71 else unclear,
        {
            varies: "The statistic is below 2.71.",
            unclear: "The p-value is halved on the boundary, so the critical value is 2.71.",
            "The variance cannot be tested, as it cannot be negative.": (
                "It can, once the boundary is allowed for."
            ),
        },
        marks=2,
        working="If $theta$ is 0, so is its estimate half of the time. The statistic is then 0 or "
        "chi-square with equal chances, and its 5% point is the chi-square's 10% point.",
    )
