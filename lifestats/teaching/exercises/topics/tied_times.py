"""Tied event times in Cox's model."""

import math

import lifestats as ls

STUDIES = [
    ("patients with a new heart valve", "a stroke", "had an irregular pulse"),
    ("patients treated for a skin cancer", "a recurrence", "worked out of doors"),
    ("patients with a kidney transplant", "a rejection", "had a living donor"),
]


def write(q: ls.Question) -> None:
    who, event, exposure = q.draw.choice(STUDIES)
    month, (exposed, others) = q.draw.integer(5, 12), q.draw.sample(range(2, 6), 2)
    q.require(abs(exposed - others) > 1)
    # One is censored before the tie, and one at it. An event from each group is tied.
    x = [q.draw.integer(0, 1), 1, 0, *q.draw.shuffled([1] * (exposed - 1) + [0] * (others - 1))]
    later = sorted(q.draw.sample(range(month + 1, 25), len(x) - 4))
    times = [q.draw.integer(1, month - 1), month, month, month, *later]
    events = [0, 1, 1] + [0] * (len(x) - 3)
    data = {"time": times, "event": events, "x": x}
    breslow, efron, discrete = (
        ls.cox("Surv(time, event) ~ x", data, ties=rule)
        for rule in ("breslow", "efron", "discrete")
    )
    written = {fit.ties: fit.written_out() for fit in (breslow, efron, discrete)}

    def ask(words: str, rule: str, marks: int, working: object) -> None:
        q.formula(
            words,
            written[rule].expression,
            marks=marks,
            up_to="constant",
            parameters=["beta"],
            mistakes={
                f"{other}-for-{rule}": (written[other].expression, f"That is {name}.")
                for other, name in (("breslow", "Breslow's form"), ("efron", "Efron's form"))
                if other != rule
            },
            working=working,
        )

    def solved(rule: str) -> tuple:
        return (
            "The score is ",
            written[rule].score[0],
            ". Set it to zero, and solve for $exp(beta)$.",
        )

    q.say(
        f"In a pilot study of {len(x)} {who}, just two had {event}, and both in month {month}; + "
        "marks a censored time. Here $x$ is 1 for those who "
        f"{exposure}, and 0 for the rest. The hazard is a baseline times $exp(beta*x)$. In (a) "
        "to (c), you may drop any constant."
    )
    q.table({"month": q.listed(times, events).split(", "), "x": x})
    ask(
        "Write down the log partial likelihood of $beta$, with Breslow's rule for ties.",
        "breslow",
        2,
        f"At month {month}, those at risk are {exposed} with $x = 1$ and {others} with $x = 0$, "
        "counting the one who is censored then. Each event has this whole risk set as its "
        "denominator.",
    )
    ask(
        "Write it down with Efron's rule.",
        "efron",
        2,
        [ls.formulas["cox-efron"], "Here $f$ is 0 for the first event, and $1/2$ for the second."],
    )
    ask(
        "Write down the log of the discrete likelihood: the chance that these two have the event, "
        "given that two of those at risk do.",
        "discrete",
        3,
        "The denominator adds the product of the two relative risks over every pair at risk.",
    )
    rough = q.number(
        "Find the estimate of $beta$ under Breslow's rule.",
        breslow.params["x"],
        mistakes={
            "ratio-for-log": (math.exp(breslow.params["x"]), "That is the hazard ratio."),
            "sign-lost": (-breslow.params["x"], "That compares x = 0 with x = 1."),
        },
        working=lambda: solved("breslow"),
    )
    close = q.number(
        "Find it under Efron's rule.",
        efron.params["x"],
        marks=3,
        mistakes={
            "breslow-for-efron": (rough, "That is Breslow's estimate."),
            "discrete-for-efron": (discrete.params["x"], "That maximises the discrete likelihood."),
        },
        working=lambda: solved("efron"),
    )
    nearer, further = (f"Breslow's is the {x} zero." for x in ("nearer to", "further from"))
    q.choice(
        "How do the two estimates compare?",
        nearer if abs(breslow.params["x"]) < abs(efron.params["x"]) else further,
        {
            further: "Keeping the first to fail in the risk set dilutes the effect.",
            "They differ only by rounding.": "The two rules agree only when there are no ties.",
        },
        follows={nearer: abs(rough) < abs(close), further: abs(rough) > abs(close)},
        working="Breslow's rule leaves both tied patients in both denominators, which pulls the "
        "estimate towards zero. The more of the risk set is tied, the more it matters.",
    )
