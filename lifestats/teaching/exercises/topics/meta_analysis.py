"""Fixed-effect and random-effects meta-analysis."""

import sympy

import lifestats as ls

TRIALS = [
    ("a drug to lower blood pressure", "stroke"),
    ("a vaccine", "infection"),
    ("an exercise programme", "a fall"),
    ("antibiotics before surgery", "wound infection"),
]


def write(q: ls.Question) -> None:
    treatment, outcome = q.draw.choice(TRIALS)
    effects = [each / 100 for each in q.draw.sample(range(-95, 16), 4)]
    variances = q.draw.sample([0.01, 0.02, 0.025, 0.04, 0.05, 0.1], 4)
    fixed = ls.meta_analysis(effects, variances, "fixed")
    spread = fixed.heterogeneity.statistic
    q.require(5 < spread < 20)
    random = ls.meta_analysis(effects, variances, measure="relative risk", log_scale=True)

    weight = ls.formulas["random-effects-weight"]
    weights = weight.compiled(v=variances, B=0).tolist()

    q.say(
        f"Four trials compared {treatment} with usual care. Each estimated the log of the relative "
        f"risk of {outcome}."
    )
    q.table({"trial": range(1, 5), "log relative risk": effects, "variance": variances})
    common = q.number(
        "Calculate the fixed-effect estimate of the log relative risk.",
        fixed.pooled.value,
        mistakes={
            "unweighted-mean": (sum(effects) / 4, "The trials were given equal weights."),
            "weighted-by-variance": (
                sum(y * v for y, v in zip(effects, variances, strict=True)) / sum(variances),
                "The weights were the variances, not their inverses.",
            ),
        },
        working="Weight each trial by 1 over its variance, as derived below.",
    )
    q.number(
        "Calculate its standard error.",
        fixed.pooled.se,
        figures=2,
        mistakes={
            "variance-for-standard-error": (
                fixed.pooled.se**2,
                "That is the variance: take its root.",
            )
        },
        working="Its variance is 1 over the sum of the weights.",
    )
    cochran = q.number(
        "Calculate Cochran's $Q$.",
        spread,
        decimals=1,
        follows=ls.formulas["cochran-q"].exact(mu=common, y=effects, w=weights),
        working="Add the weighted squares of the distances from the fixed-effect estimate.",
    )
    between = q.number(
        "Find the DerSimonian-Laird estimate of the variance between trials, $tau^2$.",
        random.tau2,
        marks=3,
        figures=2,
        follows=ls.formulas["dersimonian-laird"].exact(Q=cochran, k=4, w=weights),
        working="Set $Q$ equal to its expectation. Below, $B$ stands for $tau^2$.",
    )
    revised = [weight.exact(v=each, B=between) for each in variances]
    mean = ls.formulas["inverse-variance-mean"].exact(y=effects, w=revised)
    assert random.ratio is not None
    q.number(
        "Calculate the random-effects estimate of the relative risk itself.",
        random.ratio.value,
        marks=3,
        decimals=2,
        follows=ls.formulas["variance-from-log-scale"].up_to("g").exact(y=mean),
        mistakes={
            "left-on-log-scale": (mean, "That is its log: take the exponential."),
            "fixed-for-random": (
                sympy.exp(fixed.pooled.value),
                "The fixed-effect weights were used. Add $tau^2$ to each variance.",
            ),
        },
        working="Add $tau^2$ to each variance, pool again, and take the exponential.",
    )
    q.choice(
        "How does the random-effects analysis differ from the fixed-effect one here?",
        "Its weights are more nearly equal, and its interval is wider.",
        {
            "It gives the largest trial more weight, and its interval is wider.": (
                "Adding the same amount to every variance evens out the weights."
            ),
            "Its weights are more nearly equal, and its interval is narrower.": (
                "Variation between trials adds to the uncertainty."
            ),
        },
        working="Every variance grows by $tau^2$, so every weight falls, and the greatest most.",
    )
    q.solution(random.explain)
