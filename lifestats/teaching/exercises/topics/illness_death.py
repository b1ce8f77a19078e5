"""The illness-death model."""

from functools import cache

import lifestats as ls

STUDIES = [
    ("people over 80", "dementia"),
    ("adults with diabetes", "kidney failure"),
    ("survivors of a heart attack", "heart failure"),
    ("patients with hepatitis", "cirrhosis"),
]
MOVES = {"healthy -> ill": "sigma", "healthy -> dead": "mu", "ill -> dead": "nu"}


@cache
def model_and_estimators() -> tuple[ls.MarkovModel, ls.Derivation]:
    model = ls.MarkovModel(MOVES)
    return model, model.likelihood().maximise()


def write(q: ls.Question) -> None:
    who, illness = q.draw.choice(STUDIES)
    counts = [q.draw.integer(60, 95), q.draw.integer(25, 55), q.draw.integer(35, 55)]
    years = {"healthy": q.draw.integer(900, 1500, 50), "ill": q.draw.integer(110, 150, 10)}
    time, theory = q.draw.integer(3, 6), ls.formulas["illness-death"]
    model, estimators = model_and_estimators()
    fit = model.fit(counts=dict(zip(MOVES, counts, strict=True)), exposure=years)
    rates, chances = fit.params.to_dict(), fit.probabilities(time).loc["healthy"]
    staying, rest = theory.up_to("P_11"), ls.formulas["remaining-state"]

    q.say(
        f"In a Markov model for {who}, those free of {illness} (healthy) develop it at a constant "
        "rate $sigma$ and die at a rate $mu$. Those who have it (ill) die at a rate $nu$, and "
        f"never recover. A study saw {years['healthy']} person-years lived healthy, "
        f"{years['ill']} lived ill, and these transitions."
    )
    q.table({"transition": [each.replace("->", "to") for each in MOVES], "number": counts})
    healthy = q.formula(
        "Find the chance that someone healthy now is still healthy $t$ years later.",
        staying.result,
        mistakes={
            "exit-left-out": (staying.exact(mu=0), "The healthy may leave by death as well."),
        },
        working="It is $P_11$, derived in the next part.",
    )
    ill = q.formula(
        "Find the chance that someone healthy now is alive and ill $t$ years later, given that "
        "$nu$ is greater than $sigma + mu$.",
        theory,
        marks=3,
        mistakes={
            "ever-ill": (
                theory.exact(nu=0),
                "That is the chance of having fallen ill by t, and some of those have died.",
            )
        },
    )
    onset = q.number(
        "Calculate the maximum-likelihood estimate of $sigma$.",
        rates["sigma"],
        marks=1,
        figures=3,
        unit="per year",
        mistakes={
            "wrong-exposure": (
                ls.rate(counts[0], sum(years.values())).value,
                "Time spent ill was counted, though only the healthy can fall ill.",
            )
        },
        working="Divide the transitions by the time spent in the state that they leave, as below.",
    )
    given = {**rates, "t": time}
    own = {**given, "sigma": onset}
    sick = q.number(
        f"Estimate the chance that someone healthy now is alive and ill after {time} years.",
        chances["ill"],
        marks=3,
        follows=ill(**own),
        mistakes={
            "ever-ill": (
                theory.exact(**own | {"nu": 0}),
                "That includes those who fell ill and then died.",
            )
        },
        working=("Put in the three estimates: ", theory.substituted(**given), "."),
    )
    q.number(
        "Hence estimate the chance that this person is dead by then.",
        chances["dead"],
        tolerance=0.001,  # A rounded answer is carried into it.
        follows=rest.exact(P_1=healthy(sigma=onset, mu=rates["mu"], t=time), P_2=sick),
        mistakes={
            "ill-counted-as-dead": (1 - chances["healthy"], "That includes those alive and ill.")
        },
        working=(
            "Take from 1 the chances of being healthy and of being ill: ",
            rest.substituted(P_1=chances["healthy"], P_2=chances["ill"]),
            ".",
        ),
    )
    q.choice(
        "Which finding would contradict the Markov assumption?",
        "Among the ill of any one age, those who have been ill longer die faster.",
        {
            "The ill die faster than the healthy.": "A rate may depend on the present state.",
            "Some of the ill recover.": "That needs another transition, but can still be Markov.",
        },
        working="The future may depend on the present state, but not on when it was entered.",
    )
    q.solution(
        ls.formulas["markov-likelihood"],
        "Number the states 1 (healthy), 2 (ill) and 3 (dead).",
        estimators,
        fit.summary,
    )
