"""Confounding and the Mantel-Haenszel method."""

import lifestats as ls

STUDIES = [
    ("cancer of the mouth", "heavy drinking", "smoking", ["smokers", "non-smokers"]),
    ("heart attack", "shift work", "sex", ["men", "women"]),
    ("hip fracture", "sleeping pills", "age", ["80 and over", "under 80"]),
]


def write(q: ls.Question) -> None:
    disease, exposure, factor, strata = q.draw.choice(STUDIES)
    # The first stratum has both more exposure and more cases, which confounds the crude ratio.
    ranges = [[(35, 65), (15, 28), (14, 26), (12, 24)], [(6, 14), (14, 26), (16, 30), (55, 90)]]
    tables = [[q.draw.integer(*cell) for cell in stratum] for stratum in ranges]
    a, b, c, d = zip(*tables, strict=True)
    theory = ls.formulas["odds-ratio"]
    separate = theory.compiled(a=a, b=b, c=c, d=d)
    q.require(min(separate) > 1.4 and max(separate) < 2 * min(separate))
    pooled = ls.mantel_haenszel(tables, labels=strata)
    ratio, crude, test = pooled.odds_ratio.value, pooled.crude_odds_ratio, pooled.test
    q.require(crude > 1.3 * ratio and abs(test.statistic - 3.84) > 0.3)

    q.say(f"A case-control study of {disease} and {exposure} was stratified by {factor}.")
    q.table(
        {
            "stratum": [strata[0], strata[0], strata[1], strata[1]],
            exposure: ["exposed", "unexposed"] * 2,
            "cases": [a[0], c[0], a[1], c[1]],
            "controls": [b[0], d[0], b[1], d[1]],
        }
    )
    odds = q.formula(
        "A table has $a$ exposed cases, $b$ exposed controls, $c$ unexposed cases and $d$ "
        "unexposed controls. Write down its odds ratio.",
        theory.result,
        marks=1,
        mistakes={
            "relative-risk-for-odds-ratio": (
                ls.formulas["relative-risk"],
                "That is the relative risk, which a case-control study cannot estimate.",
            ),
            "inverted-ratio": (1 / theory.result, "That compares the unexposed with the exposed."),
        },
        working="Divide the odds of exposure in the cases, $a/c$, by those in the controls, $b/d$.",
    )
    totals = {"a": sum(a), "b": sum(b), "c": sum(c), "d": sum(d)}
    q.number(
        f"Calculate the crude odds ratio, which ignores {factor}.",
        crude,
        marks=1,
        decimals=2,
        follows=odds(**totals),
        working=("Add the two strata cell by cell: ", theory.substituted(**totals), "."),
    )
    q.number(
        "Calculate the Mantel-Haenszel estimate of the common odds ratio.",
        ratio,
        marks=3,
        decimals=2,
        mistakes={
            "strata-ignored": (crude, "The strata were merged, which gives the crude ratio."),
            "unweighted-mean": (sum(separate) / 2, "The two ratios were given equal weights."),
        },
        working=pooled.odds_ratio,
    )
    (seen, due, variance), (A, B, C, D) = test.table.sum(), totals.values()
    statistic = q.number(
        "Calculate the Mantel-Haenszel chi-square statistic, with no continuity correction.",
        test.statistic,
        marks=4,
        decimals=1,
        mistakes={
            "continuity-corrected": (
                (seen - due - 0.5) ** 2 / variance,
                "A half was taken off for continuity.",
            ),
            "strata-ignored": (
                (A + B + C + D) * (A * D - B * C) ** 2 / ((A + B) * (C + D) * (A + C) * (B + D)),
                "That is Pearson's statistic for the merged table.",
            ),
        },
        working=test,
    )
    remains, gone = (
        f"Confounding by {factor} inflates the crude ratio, but an association remains.",
        f"Confounding by {factor} inflates the crude ratio, and no clear association remains.",
    )
    q.choice(
        "The upper 5% point of chi-square on one degree of freedom is 3.84. What do you conclude?",
        remains if test.p_value < 0.05 else gone,
        {
            remains: "The statistic is below 3.84.",
            gone: "The statistic is above 3.84.",
            "There is no confounding by "
            f"{factor}.": "The crude ratio is well above the pooled one.",
        },
        marks=2,
        follows={remains: statistic > 3.84, gone: statistic <= 3.84},
        working=f"The first stratum, {strata[0]}, has both more exposure and a greater share of "
        "cases, so merging the strata exaggerates the association. The test judges what is left.",
    )
