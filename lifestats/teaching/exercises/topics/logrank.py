"""The log-rank test."""

import lifestats as ls

TRIALS = [
    ("a new drug", "placebo", "relapse", "weeks"),
    ("surgery", "physiotherapy", "the return of pain", "months"),
    ("a coated catheter", "a plain catheter", "infection", "days"),
]


def write(q: ls.Question) -> None:
    treated, control, event, unit = q.draw.choice(TRIALS)
    first = q.draw.follow_up(6, censored=q.draw.integer(3, 4), low=q.draw.choice([4, 14]), high=28)
    second = q.draw.follow_up(5, censored=1, low=2, high=18)
    time, status = first[0] + second[0], first[1] + second[1]
    data = {"time": time, "event": status, "group": ["A"] * 6 + ["B"] * 5}
    test = ls.logrank("Surv(time, event) ~ group", data)
    own, rows = test.table.loc["A"], test.event_table.query("group == 'A'")
    everyone = test.event_table.groupby("time")[["at_risk", "observed"]].sum()
    q.require(own["score"] < -0.7 and abs(test.statistic - 3.84) > 0.15)
    theory = ls.formulas["logrank-expected"]

    q.say(
        f"A trial compared {treated} (group A) with {control} (group B). These are the times to "
        f"{event}, in {unit}; + marks a censored time."
    )
    q.say(f"Group A: {q.listed(*first)}")
    q.say(f"Group B: {q.listed(*second)}")
    share = q.formula(
        "At one time there are $d$ events among $n$ at risk, of whom $n_1$ are in group A. If the "
        "groups have the same hazard, how many of these events are expected in group A?",
        theory,
        marks=1,
        mistakes={"equal-shares": ("d/2", "The events are shared by the numbers at risk.")},
        working="It is derived below.",
    )
    tables = zip(everyone["observed"], everyone["at_risk"], rows["at_risk"], strict=True)
    expected = q.number(
        "Calculate the total number of events expected in group A.",
        own["expected"],
        marks=3,
        decimals=3,
        follows=sum(share(d=d, n=n, n_1=n_1) for d, n, n_1 in tables),
        mistakes={
            "starting-sizes": (
                theory.exact(d=sum(status), n=len(time), n_1=len(first[0])),
                "The events were shared by the groups' starting sizes, not by those still at risk.",
            ),
            "other-group": (test.table.loc["B", "expected"], "That is the number for group B."),
        },
        working="Add (a) over the event times, as in the table below.",
    )
    variance = q.number(
        "Calculate the hypergeometric variance of the observed less the expected events in group "
        "A.",
        own["variance"],
        marks=3,
        decimals=3,
        mistakes={
            "standard-error-for-variance": (own["variance"] ** 0.5, "That is its square root.")
        },
        working="Add the column V of the same table.",
    )
    chi_square, observed = ls.formulas["logrank-statistic"], int(own["observed"])
    statistic = q.number(
        "Hence calculate the log-rank statistic, in its chi-square form.",
        test.statistic,
        decimals=2,
        follows=chi_square.exact(O=observed, E=expected, V=variance),
        mistakes={
            "hand-approximation": (
                test.approximation.statistic,
                "That is the sum of $(O - E)^2/E$, which only approximates the statistic.",
            ),
        },
        working=(
            "It is ",
            chi_square.substituted(O=observed, E=own["expected"], V=own["variance"]),
            ".",
        ),
    )
    better, unclear = "Group A does significantly better.", "The difference could well be chance."
    q.choice(
        "What does the test show at the 5% level?",
        better if test.p_value < 0.05 else unclear,
        {
            better: "The statistic is below 3.84.",
            unclear: "The statistic is above 3.84.",
            "Group B does significantly better.": "Group A has fewer events than expected.",
        },
        follows={better: statistic > 3.84, unclear: statistic <= 3.84},
        working="The 5% point of chi-square on one degree of freedom is 3.84.",
    )
    q.choice(
        "Gehan's test weights each time by the number at risk. When is it the more powerful?",
        "When the hazards differ mainly at early times.",
        {
            "When the hazards differ mainly at late times.": "Late times have the least weight.",
            "When the hazards are proportional.": "That is where the log-rank test is at its best.",
        },
        working="The number at risk is greatest at the start, so early differences count most.",
    )
    q.solution(test.explain)
