"""Cox's partial likelihood by hand."""

from functools import cache

import sympy

import lifestats as ls

STUDIES = [
    ("patients with a brain tumour", "death", "had radiotherapy"),
    ("patients with a leg ulcer", "healing", "wore a compression bandage"),
    ("patients with a bladder tumour", "recurrence", "smoked"),
]


@cache
def with_no_censoring(x: tuple[int, ...]) -> tuple[sympy.Expr, float]:
    """The log partial likelihood and its score at zero, which need only the order of the times."""
    fit = ls.cox("Surv(time, event) ~ x", {"time": range(1, 7), "event": [1] * 6, "x": x})
    return fit.written_out().expression, fit.at(0).score.item()


def write(q: ls.Question) -> None:
    who, event, exposure = q.draw.choice(STUDIES)
    times, events = q.draw.follow_up(6, censored=3, low=2, high=24)
    x = q.draw.shuffled([0, 0, 1, 1, q.draw.integer(0, 1), q.draw.integer(0, 1)])
    failed = [row for row in range(6) if events[row]]
    # With both kinds among the events, and in every risk set, the maximum is finite.
    q.require(len({x[row] for row in failed}) == len(set(x[failed[-1] :])) == 2)
    q.require(failed[-1] > 2)
    data = {"time": times, "event": events, "x": x}
    fit = ls.cox("Surv(time, event) ~ x", data)
    null = fit.at(0)
    score, information = null.score.item(), null.information.iloc[0, 0]
    q.require(abs(score) > 0.15)
    loglik = fit.written_out().expression
    spoilt_loglik, spoilt_score = with_no_censoring(tuple(x))

    q.say(
        f"The table gives the months until {event} of six {who}; + marks a censored time. Here "
        f"$x$ is 1 for those who {exposure}, and 0 for the rest. The hazard is taken to be a "
        "baseline times $exp(beta*x)$."
    )
    q.table({"time": q.listed(times, events).split(", "), "x": x})
    q.formula(
        "Write down the log partial likelihood, as a function of $beta$. You may drop any "
        "constant.",
        loglik,
        marks=3,
        up_to="constant",
        parameters=["beta"],
        mistakes={
            "censored-as-deaths": (
                spoilt_loglik,
                "Censored times have no factor of their own; they count only in the risk sets.",
            ),
            "likelihood-for-log": (sympy.exp(loglik), "That is the likelihood: take its log."),
        },
        working="Each event time gives one factor, as below.",
    )
    slope = q.number(
        "Calculate the score at $beta = 0$.",
        score,
        mistakes={
            "censored-as-deaths": (
                spoilt_score,
                "The censored times were counted as events.",
            )
        },
        working=null,
    )
    curvature = q.number(
        "Calculate the observed information at $beta = 0$.",
        information,
        mistakes={"sign-lost": (-information, "The information is minus the second derivative.")},
        working="Each event time adds the variance of $x$ over its risk set.",
    )
    newton = ls.formulas["newton-step"]
    step = q.number(
        "Starting from zero, take one step of Newton's method towards the estimate of $beta$.",
        newton.exact(theta_0=0, U=score, I=information),
        decimals=2,
        follows=newton.exact(theta_0=0, U=slope, I=curvature),
        mistakes={
            "step-backwards": (-slope / curvature, "The step goes the way that the score points.")
        },
        working=("The step leads to ", newton.substituted(theta_0=0, U=score, I=information), "."),
    )
    sooner, later = (
        f"For those who {exposure}, {event} tends to come {x}." for x in ("sooner", "later")
    )
    q.choice(
        "Leaving aside its uncertainty, what does the sign of this estimate suggest?",
        sooner if score > 0 else later,
        {
            sooner: "A negative coefficient lowers the hazard.",
            later: "A positive coefficient raises the hazard.",
            "Nothing, until the baseline is known.": "The baseline is common to both groups.",
        },
        follows={sooner: step > 0, later: step < 0},
        working="The hazard ratio is $exp(beta)$, and a higher hazard brings the event sooner.",
    )
    q.solution(fit.explain)
