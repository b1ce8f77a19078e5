"""Choosing among Cox models."""

import lifestats as ls

STUDIES = [
    ("patients with kidney cancer", "death", "stage"),
    ("patients with a broken hip", "death", "frailty grade"),
    ("people treated for addiction", "relapse", "region"),
]
POINTS = {1: 3.84, 2: 5.99, 3: 7.81, 4: 9.49}


def write(q: ls.Question) -> None:
    who, event, factor = q.draw.choice(STUDIES)
    size, events = q.draw.integer(200, 400, 10), q.draw.integer(60, 140)
    df = q.draw.integer(2, 3)
    levels, counts = df + 1, [1, 2, 1 + df, 2 + df]
    models = ["treatment", "treatment and age", f"treatment and {factor}"]
    models.append(f"treatment, age and {factor}")
    by_age, by_factor = q.draw.decimal(0.3, 4, 1), q.draw.decimal(1, 7, 1)
    gains = [0, by_age, by_factor, max(by_age, by_factor) + q.draw.decimal(0.2, 2, 1)]
    start = -q.draw.decimal(4.6 * events, 5 * events, 1)
    logliks = [round(start + gain, 1) for gain in gains]
    adjusted = q.draw.decimal(-0.7, -0.3)
    crude = round(adjusted * q.draw.decimal(1.08, 1.45), 2)
    aic, bic = ls.formulas["aic"], ls.formulas["bic"]
    ratio, change = ls.formulas["likelihood-ratio-statistic"], ls.formulas["change-in-estimate"]
    nested, full = {"l_1": logliks[3], "l_0": logliks[1]}, {"k": counts[3], "l": logliks[3]}
    scores = [float(aic.exact(k=k, l=each)) for k, each in zip(counts, logliks, strict=True)]
    q.require(len(set(scores)) == 4 and abs(ratio.exact(**nested) - POINTS[df]) > 0.2)

    q.say(
        f"Four Cox models for the time to {event} were fitted to the same {size} {who}, of whom "
        f"{events} had the event. Treatment has two levels, age is in years, and {factor} is a "
        f"factor with {levels} levels."
    )
    q.table({"terms": models, "log partial likelihood": [f"{each:.1f}" for each in logliks]})
    criterion = q.formula(
        "A model has $k$ coefficients and a greatest log-likelihood $l$. Write down Akaike's "
        "criterion (AIC), in the form for which less is better.",
        aic,
        marks=1,
        assume={"l": "real"},
        mistakes={"sign-reversed": (aic.exact(l=-ls.parse("l")), "A better fit must lower it.")},
    )
    statistic = q.number(
        f"Calculate the likelihood-ratio statistic for adding {factor} to the model with "
        "treatment and age.",
        ratio.exact(**nested),
        decimals=1,
        mistakes={
            "not-doubled": (ratio.exact(**nested) / 2, "The gain was not doubled."),
            "wrong-models": (
                ratio.exact(l_1=logliks[2], l_0=logliks[0]),
                "That compares the two models that leave out age.",
            ),
        },
        working=[ratio, ("Here it is ", ratio.substituted(**nested), ".")],
    )
    needed, unneeded = (
        f"It {x} the model significantly." for x in ("improves", "does not improve")
    )
    q.choice(
        "The 5% points of chi-square on 1, 2, 3 and 4 degrees of freedom are 3.84, 5.99, 7.81 and "
        f"9.49. What does this test show about {factor}?",
        needed if ratio.exact(**nested) > POINTS[df] else unneeded,
        {
            needed: f"The statistic is below {POINTS[df]}.",
            unneeded: f"The statistic is above {POINTS[df]}.",
            "Nothing, as the models are not nested.": "One is the other with some coefficients 0.",
        },
        marks=2,
        follows={needed: statistic > POINTS[df], unneeded: statistic <= POINTS[df]},
        working=f"A factor with {levels} levels adds {df} coefficients: those are the degrees "
        "of freedom.",
    )
    q.number(
        "Calculate the AIC of the largest model.",
        aic.exact(**full),
        decimals=1,
        follows=criterion(**full),
        mistakes={
            "terms-for-coefficients": (
                aic.exact(**full | {"k": 3}),
                "The factor was counted as one coefficient.",
            ),
            "intercept-counted": (
                aic.exact(**full | {"k": counts[3] + 1}),
                "One too many was counted: there is no intercept, and one level is the reference.",
            ),
        },
        working=(f"It has {counts[3]} coefficients, so its AIC is ", aic.substituted(**full), "."),
    )
    q.number(
        "Calculate its Bayesian criterion (BIC), taking the number of events as the sample size.",
        bic.exact(n=events, **full),
        decimals=1,
        mistakes={"subjects-for-events": (bic.exact(n=size, **full), "The subjects were counted.")},
        working=[bic, ("Here it is ", bic.substituted(n=events, **full), ".")],
    )
    options = {f"The one with {x}.": score for x, score in zip(models, scores, strict=True)}
    q.choice(
        "Which model does the AIC prefer?",
        min(options, key=lambda option: options[option]),
        {option: f"Its AIC, {score:.1f}, is not the least." for option, score in options.items()},
        marks=2,
        working=f"In the table's order, the AICs are {', '.join(f'{x:.1f}' for x in scores)}.",
    )
    both = {"beta_crude": crude, "beta_adjusted": adjusted}
    q.number(
        f"The coefficient for treatment is {crude} in the smallest model, and {adjusted} in the "
        "largest. By what percentage is the first larger in size than the second?",
        change.exact(**both),
        decimals=0,
        unit="%",
        mistakes={
            "share-of-crude": (
                -change.exact(beta_crude=adjusted, beta_adjusted=crude),
                "The change was divided by the crude coefficient, not by the adjusted one.",
            )
        },
        working=(
            "It is ",
            change.substituted(**both),
            ". Purposeful selection keeps a confounder that moves a coefficient by 20%, whether "
            "or not it is significant.",
        ),
    )
    q.choice(
        "Another analyst tries 30 covariates, and reports the few that a stepwise search keeps. "
        "What is wrong with their p-values?",
        "They are too small, as they take no account of the search.",
        {
            "They are too large, as the other covariates were dropped.": (
                "Those that are kept were kept for having small p-values."
            ),
            "Nothing, if each step used a likelihood-ratio test.": (
                "Each test is right for one covariate that was named beforehand."
            ),
        },
        working=ls.formulas["best-of-many-tests"],
    )
