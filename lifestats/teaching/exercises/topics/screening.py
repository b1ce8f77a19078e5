"""A screening test: sensitivity, specificity and predictive values."""

import sympy

import lifestats as ls

TESTS = [
    ("A blood test", "coeliac disease"),
    ("A stool test", "bowel cancer"),
    ("A photograph of the retina", "diabetic eye disease"),
    ("A rapid swab", "influenza"),
]


def write(q: ls.Question) -> None:
    test, disease = q.draw.choice(TESTS)
    found, missed = q.draw.integer(70, 140), q.draw.integer(9, 28)
    alarms, cleared = q.draw.integer(15, 55), q.draw.integer(300, 600)
    percent = q.draw.integer(1, 5)
    study = ls.screening(found, alarms, missed, cleared, interval="plain")
    accuracy = {"Se": study.sensitivity.value, "Sp": study.specificity.value}
    values = ls.predictive_values(accuracy["Se"], accuracy["Sp"], percent / 100)
    binomial, bayes = ls.formulas["binomial-proportion"], ls.formulas["positive-predictive-value"]

    q.say(f"{test} for {disease} was tried on people whose true state was known.")
    q.table(
        {
            "result": ["positive", "negative"],
            "with the disease": [found, missed],
            "without it": [alarms, cleared],
        }
    )
    sensitivity = q.number(
        "Estimate the sensitivity of the test.",
        accuracy["Se"],
        marks=1,
        mistakes={
            "predictive-value-for-accuracy": (
                study.positive_predictive_value.value,
                "That is the share of the positives who are ill, not of the ill who are positive.",
            )
        },
        working=f"Of the {found + missed} with the disease, {found} test positive.",
    )
    specificity = q.number(
        "Estimate its specificity.",
        accuracy["Sp"],
        marks=1,
        mistakes={
            "complement": (study.false_positive_rate.value, "That is the false-positive rate."),
            "predictive-value-for-accuracy": (
                study.negative_predictive_value.value,
                "That is the share of the negatives who are well.",
            ),
        },
        working=f"Of the {alarms + cleared} without the disease, {cleared} test negative.",
    )
    variance = binomial.up_to("V_p").exact(p=sensitivity, n=found + missed)
    q.standard_error(
        "Calculate the standard error of the sensitivity.",
        study.sensitivity.se,
        variance,
        figures=2,
        mistakes={
            "whole-sample": (
                sympy.sqrt(
                    binomial.up_to("V_p").exact(p=sensitivity, n=study.table.to_numpy().sum())
                ),
                "Everyone was counted in n, but only the ill tell us about the sensitivity.",
            ),
        },
        working=[
            binomial,
            (
                "The standard error is the square root of ",
                binomial.substituted(x=found, n=found + missed),
                ".",
            ),
        ],
    )
    positive = q.number(
        f"The test is to be used where {percent}% have the disease. Find the chance that someone "
        "who tests positive has it.",
        values.positive,
        marks=3,
        decimals=2,
        follows=bayes.exact(Se=sensitivity, Sp=specificity, P=percent / 100),
        mistakes={
            "sample-prevalence": (
                study.positive_predictive_value.value,
                "That holds only at the study's own prevalence, which is far higher.",
            )
        },
        working=[
            bayes,
            ("With these data it is ", bayes.substituted(**accuracy, P=percent / 100), "."),
        ],
    )
    wrongly = ls.formulas["false-alarms"]
    q.number(
        "Of 1000 people there who test positive, how many are expected to be free of the disease?",
        wrongly.exact(n=1000, PPV=values.positive),
        marks=1,
        figures=2,
        follows=wrongly.exact(n=1000, PPV=positive),
        mistakes={
            "false-positive-rate": (
                1000 * study.false_positive_rate.value,
                "That is the number of positives among 1000 well people.",
            )
        },
        working=(
            "The other positives are well: ",
            wrongly.substituted(n=1000, PPV=values.positive),
            ".",
        ),
    )
    q.choice(
        "The threshold is moved so that more people test positive. What is to be expected?",
        "Sensitivity rises, and specificity falls.",
        {
            "Specificity rises, and sensitivity falls.": "That follows from fewer positives.",
            "Both rise.": "More of the well will test positive too.",
            "Neither changes.": "They are free of the prevalence, but not of the threshold.",
        },
        working="More of the ill are caught, at the price of more false alarms among the well.",
    )
