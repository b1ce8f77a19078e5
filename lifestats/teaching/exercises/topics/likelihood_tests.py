"""The score and likelihood-ratio tests."""

from functools import cache

import lifestats as ls

ITEMS = ["catheters", "hearing-aid batteries", "surgical drills", "dialysis filters"]


@cache
def maximised() -> tuple[ls.Likelihood, ls.Derivation]:
    loglik = ls.formulas["known-shape-likelihood"].result
    likelihood = ls.Likelihood(loglik, ["a"], reason="The log-likelihood, from (a).")
    return likelihood, likelihood.maximise()


def write(q: ls.Question) -> None:
    power, size = q.draw.integer(2, 3), q.draw.integer(8, 10)
    times, events = q.draw.follow_up(
        size, censored=q.draw.integer(2, 3), high=30 // power, ties=True
    )
    loglik, (likelihood, maximum) = ls.formulas["known-shape-likelihood"], maximised()
    terms = [loglik.up_to("H").exact(a=1, kappa=power, t=t) for t in times]
    data = {"d": sum(events), "Q": int(sum(terms))}
    fit = likelihood.fit(**data)
    null = float(f"{fit.params['a'] * q.draw.choice([0.3, 0.4, 0.6, 1.6, 2.4, 2.8]):.1g}")
    wald, score, ratio = (fit.test({"a": null}, x) for x in ("wald", "score", "likelihood-ratio"))
    q.require(abs(ratio.statistic - 3.84) > 0.1 and ratio.statistic > 0.3)

    q.say(f"The hazard of failure of {q.draw.choice(ITEMS)} after $t$ weeks of use is")
    q.equation("h(t)", loglik.up_to("h").exact(kappa=power))
    q.say(f"The lifetimes of {size} of them are below; + marks one that had not yet failed.")
    q.say(q.listed(times, events))
    q.formula(
        "Write down the log-likelihood of $a$, in terms of the number of failures $d$ and the sum "
        f"$Q$ of $t^{power}$ over all the times.",
        loglik,
        up_to="constant",
        parameters=["a"],
        working=[f"The hazard is a Weibull's, with shape $kappa = {power}$.", loglik],
    )
    failed = sum(term for term, event in zip(terms, events, strict=True) if event)
    estimate = q.number(
        "Calculate the maximum-likelihood estimate of $a$.",
        fit.params["a"],
        figures=3,
        mistakes={
            "censored-dropped": (
                maximum.exact(d=data["d"], Q=failed),
                "The censored times were left out of Q.",
            ),
            "censored-as-deaths": (
                maximum.exact(d=size, Q=data["Q"]),
                "The censored times were counted as failures.",
            ),
        },
        working=[maximum, f"Here $d = {data['d']}$ and $Q = {data['Q']}$."],
    )
    q.say(f"The maker claims that $a = {null:.6f}".rstrip("0") + "$.")
    information = likelihood.derivation.up_to("I")
    q.number(
        "Calculate the score statistic for this claim, in its chi-square form, using the "
        "observed information.",
        score.statistic,
        marks=3,
        decimals=2,
        mistakes={
            "z-for-chi-square": (score.statistic**0.5, "That is the size of z: square it."),
            "information-at-estimate": (
                likelihood.derivation.up_to("U").exact(a=null, **data) ** 2
                / information.exact(a=fit.params["a"], **data),
                "The score test takes the information at the claimed value, not at the estimate.",
            ),
        },
        working=[lambda: information.working(without=["l"]), score],
    )
    statistic = q.number(
        "Calculate the likelihood-ratio statistic.",
        ratio.statistic,
        marks=3,
        decimals=2,
        follows=ls.formulas["likelihood-ratio-statistic"].exact(
            l_1=loglik.exact(a=estimate, **data), l_0=loglik.exact(a=null, **data)
        ),
        mistakes={
            "not-doubled": (
                ratio.statistic / 2,
                "The difference of log-likelihoods was not doubled.",
            ),
            "wald-for-ratio": (
                wald.statistic,
                "That is Wald's statistic, which here equals the score statistic.",
            ),
        },
        working=ratio,
    )
    reject, keep = "The claim is rejected.", "The data are compatible with the claim."
    q.choice(
        "What does the likelihood-ratio test show at the 5% level?",
        reject if ratio.p_value < 0.05 else keep,
        {
            reject: "The statistic is below 3.84.",
            keep: "The statistic is above 3.84.",
            "The claim is shown to be true.": "A test cannot prove its null hypothesis.",
        },
        follows={reject: statistic > 3.84, keep: statistic <= 3.84},
        working="The 5% point of chi-square on one degree of freedom is 3.84.",
    )
