"""Testing the fit of an exponential model."""

from itertools import pairwise

import lifestats as ls

STUDIES = [
    ("stays in intensive care", "days"),
    ("waits for an operation", "weeks"),
    ("gaps between epileptic seizures", "days"),
]


def write(q: ls.Question) -> None:
    what, unit = q.draw.choice(STUDIES)
    width, size = q.draw.integer(2, 6), q.draw.integer(70, 130, 10)
    shape = q.draw.choice([1, 1, 0.7, 1.5])
    # A power of an exponential time is Weibull, so some variants do not fit.
    times = [2 * width * (q.draw.exponential(1000) / 1000) ** (1 / shape) for _ in range(size)]
    cuts, total = [0, width, 2 * width, 4 * width], round(sum(times))
    beyond = [sum(t > cut for t in times) for cut in cuts]
    observed = [a - b for a, b in zip(beyond, [*beyond[1:], 0], strict=True)]
    rate = ls.rate(size, total)

    theory = ls.formulas["exponential-interval"]

    def counts(value: object) -> list:
        given = {"n": size, "lambda": value}
        closed = [theory.exact(t=start, r=end, **given) for start, end in pairwise(cuts)]
        return [*closed, theory.up_to("E_beyond").exact(t=cuts[-1], **given)]

    expected = [float(each) for each in counts(rate.value)]
    test = ls.pearson_test(observed, expected, estimated=1)
    q.require(
        min(*observed, *expected) >= 5 and test.statistic > 0.5 and abs(test.statistic - 5.99) > 0.3
    )

    q.say(f"The lengths of {size} {what} add up to {total} {unit}. None is censored.")
    cells = [f"{a} to {b}" for a, b in pairwise(cuts)] + [f"over {cuts[-1]}"]
    q.table({unit: cells, "number": observed})
    estimate = q.number(
        "Fit an exponential distribution: estimate its rate.",
        rate.value,
        marks=1,
        figures=3,
        mistakes={
            "mean-for-rate": (1 / rate.value, "That is the mean: the rate is its reciprocal.")
        },
        working=(
            "The estimate is events over time: ",
            ls.formulas["rate"].substituted(D=size, Y=total),
            ".",
        ),
    )
    q.number(
        f"How many does the fitted model expect to last from {cells[1]} {unit}?",
        expected[1],
        decimals=1,
        follows=counts(estimate)[1],
        mistakes={
            "cumulative-for-cell": (
                sum(expected[:2]),
                f"That includes those shorter than {width} {unit}.",
            ),
        },
        working=[
            theory,
            (
                "Here it is ",
                theory.substituted(n=size, t=cuts[1], r=cuts[2], **{"lambda": rate.value}),
                ".",
            ),
        ],
    )
    term = ls.formulas["pearson-chi-square"]
    statistic = q.number(
        "Calculate Pearson's statistic.",
        test.statistic,
        marks=3,
        decimals=1,
        follows=sum(term.exact(O=o, E=e) for o, e in zip(observed, counts(estimate), strict=True)),
        mistakes={
            "divided-by-observed": (
                sum(term.exact(O=e, E=o) for o, e in zip(observed, expected, strict=True)),
                "Each square was divided by the observed count, and not the expected.",
            )
        },
        working=test,
    )
    assert test.df is not None
    q.number(
        "By the usual rule, how many degrees of freedom does it have?",
        test.df,
        marks=1,
        exact=True,
        mistakes={"estimate-forgotten": (test.df + 1, "One more is lost for the estimated rate.")},
        working="Take one from the four cells for the total, and one for the rate. This "
        "usual rule is approximate when the rate is estimated from the ungrouped times.",
    )
    reject, keep = "The exponential model is rejected.", "The exponential model is not rejected."
    q.choice(
        "The 5% points of chi-square on 1, 2, 3 and 4 degrees of freedom are 3.84, 5.99, 7.81 and "
        "9.49. What do you conclude?",
        reject if test.p_value < 0.05 else keep,
        {
            reject: "The statistic is below 5.99.",
            keep: "The statistic is above 5.99.",
            "The hazard is shown to be constant.": "A test cannot prove its null hypothesis.",
        },
        follows={reject: statistic > 5.99, keep: statistic <= 5.99},
    )
    q.choice(
        "A Weibull model is also fitted. How is twice its gain in log-likelihood judged?",
        "Against chi-square on 1 degree of freedom.",
        {
            "Against chi-square on 2 degrees of freedom.": "Count only the extra parameters.",
            "It cannot be: the models are not nested.": "A Weibull with shape 1 is exponential.",
        },
        working="The exponential is the Weibull with one parameter, the shape, fixed at 1.",
    )
