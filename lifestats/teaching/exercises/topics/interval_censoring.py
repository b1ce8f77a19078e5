"""Interval censoring and Turnbull's estimate."""

import sympy

import lifestats as ls

STUDIES = [
    ("children", "a first decayed tooth", "a dentist"),
    ("people with diabetes", "the first damage to the retina", "an eye clinic"),
    ("patients with a new hip", "loosening of the joint", "an X-ray clinic"),
]
# Which of the three innermost intervals each row of the table covers.
COVERS = [[0], [0, 1], [1, 2], [2]]


def write(q: ls.Question) -> None:
    who, event, clinic = q.draw.choice(STUDIES)
    a, b, c, d, e, f = sorted(q.draw.sample(range(2, 41, 2), 6))
    lower, upper = [a, 0, c, e], [b, d, None, f]
    counts = [q.draw.integer(2, 6), *q.draw.integers(2, 5, 12), q.draw.integer(2, 6)]
    curve = ls.turnbull(ls.Interval(lower, upper), weights=counts)
    q.require(len(curve.table) == 3 and curve.table["mass"].min() > 0.1)
    # The iteration stops within 1e-9 or so, which must not tip a rounding.
    masses = curve.table["mass"].round(8).tolist()
    term, rest = ls.formulas["turnbull-information"], ls.formulas["remaining-state"]

    def added(step: str, masses: list, rows: list[int]) -> sympy.Expr:
        chances = {row: sum(masses[place] for place in COVERS[row]) for row in rows}
        return sum(term.up_to(step).exact(w=counts[row], P=chances[row]) for row in rows)

    q.say(
        f"A study followed {sum(counts)} {who} until {event}, which is seen only at a visit to "
        f"{clinic}. The table shows what is known of the time $X$, in months: $L < X <= R$, so "
        "that the last clear visit was at $L$, and the first to show the event was at $R$."
    )
    q.table({"L": lower, "R": [b, d, "not yet seen", f], "number": counts})
    q.choice(
        "To which three intervals does Turnbull's estimate confine the probability?",
        f"({a}, {b}], ({c}, {d}] and ({e}, {f}].",
        {
            f"(0, {a}], ({b}, {c}] and ({d}, {e}].": "Each must end at a value of R.",
            f"(0, {b}], ({b}, {d}] and ({d}, {f}].": "Each must start at a value of L.",
            f"({a}, {d}], ({c}, {f}] and ({e}, {f}].": "No other limit may lie inside one.",
        },
        working="An innermost interval runs from a value of $L$ to the very next limit, where "
        "that is a value of $R$.",
    )
    first, last = ls.parse("p_1"), ls.parse("p_3")
    unknown = [first, rest.exact(P_1=first, P_2=last), last]
    loglik = added("l", unknown, [0, 1, 2, 3])
    q.formula(
        "In order of time, their probabilities are $p_1$, $p_2$ and $p_3$, which add up to 1. "
        "Write down the log-likelihood in terms of $p_1$ and $p_3$.",
        loglik,
        marks=3,
        up_to="constant",
        parameters=["p_1", "p_3"],
        assume={"p_1": "0 < p_1 < 1/2", "p_3": "0 < p_3 < 1/2"},
        mistakes={
            "censored-dropped": (
                added("l", unknown, [0, 1, 3]),
                "Those in whom the event was not yet seen were left out.",
            ),
            "likelihood-for-log": (sympy.exp(loglik), "That is the likelihood: take its log."),
        },
        working="Each subject adds the log of the total probability within their own interval.",
    )
    start, update = [sympy.Rational(1, 3)] * 3, ls.formulas["turnbull-self-consistency"]
    given = {"p": start[0], "T": added("U", start, [0, 1]), "N": sum(counts)}
    q.require(update.exact(**given) != start[0])
    likelihood = ls.Likelihood(loglik, ["p_1", "p_3"])
    once = q.number(
        "Starting from three equal probabilities, find $p_1$ after one round of the "
        "self-consistency algorithm.",
        update.exact(**given),
        mistakes={
            "subjects-not-shared": (
                (counts[0] + counts[1]) / sum(counts),
                "Those who cover two of the intervals were given wholly to the first.",
            )
        },
        working=(
            "Share out each subject in proportion to the probabilities that they cover. In the "
            "notation of the working below, that gives ",
            update.substituted(**given),
            ".",
        ),
    )
    early = q.number(
        "Find the maximum-likelihood estimate of $p_1$.",
        masses[0],
        mistakes={"one-round-only": (once, "One round does not reach the maximum.")},
        working=lambda: (
            "Set to zero the slope of (b) in $p_1$, which is ",
            likelihood.score[0],
            ".",
        ),
    )
    ends = ls.Surv([b, d, c, f], [1, 1, 0, 1])
    late = q.number(
        f"Estimate the chance that $X$ exceeds {d} months.",
        round(curve.at(d)["estimate"].item(), 8),
        mistakes={
            "visit-taken-as-exact": (
                ls.kaplan_meier(ends, weights=counts).at(d)["estimate"].item(),
                "Each event was put at the visit that showed it, though it came earlier.",
            )
        },
        working=lambda: ("It is $p_3$. Set to zero the slope in $p_3$, ", likelihood.score[1], "."),
    )
    q.number(
        "Hence estimate $p_2$.",
        masses[1],
        marks=1,
        tolerance=0.001,  # Two rounded answers are taken from 1.
        follows=rest.exact(P_1=early, P_2=late),
        working=("The three add up to 1: ", rest.substituted(P_1=masses[0], P_2=masses[2]), "."),
    )
    q.choice(
        f"What does the likelihood say about the chance that $X$ exceeds {c + 1} months?",
        f"Only that it lies between the estimates for {c} and {d} months.",
        {
            f"It equals the estimate for {c} "
            "months.": "That puts all of $p_2$ late in its interval.",
            "It falls on a straight line between the estimates on either side.": (
                "That is one way to draw it, but every other way fits as well."
            ),
        },
        working="The likelihood is the same wherever the probability lies within an interval.",
    )
    q.solution(curve.explain)
