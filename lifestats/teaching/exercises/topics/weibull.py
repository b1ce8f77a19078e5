"""The Weibull distribution and its parametrisations."""

from functools import cache

import sympy

import lifestats as ls

ITEMS = [("an infusion pump", "months"), ("a shunt", "months"), ("a knee replacement", "years")]


@cache
def theory() -> tuple[ls.Lifetime, ls.Derivation]:
    model = ls.Lifetime.named("weibull")
    return model, model.quantile_derivation()


def write(q: ls.Question) -> None:
    item, unit = q.draw.choice(ITEMS)
    intercept, scale = q.draw.decimal(2.6, 3.8), q.draw.decimal(0.35, 1.7)
    q.require(abs(scale - 1) > 0.15)
    percent = q.draw.choice([5, 10, 20, 25])
    model, inverse = theory()
    conversion = ls.formulas["weibull-rate-form"]
    values = ls.convert_weibull(
        {"intercept": intercept, "scale": scale}, source="survreg", to="rate"
    )

    q.say(f"The time $T$ until {item} fails, in {unit}, is Weibull, with hazard")
    q.equation("h(t)", model.hazard)
    time_by = q.formula(
        "Find the time by which a share $p$ have failed, in terms of $p$, $lambda$ and $kappa$.",
        inverse.result,
        marks=3,
        assume={"p": "0 < p < 1"},
        mistakes={
            "survival-for-failure": (
                inverse.exact(p=1 - sympy.Symbol("p", positive=True)),
                "That is the time at which a share p are still working.",
            )
        },
        working=lambda: inverse.working(without=["f", "F"]),
    )
    q.say(
        "A program writes the model as $log(T) = alpha + sigma*W$, where $exp(W)$ is exponential "
        f"with mean 1. It reports the intercept $alpha = {intercept}$ and the scale $sigma = "
        f"{scale}$."
    )
    shape = q.number(
        "Calculate $kappa$.",
        values["kappa"],
        marks=1,
        mistakes={
            "scale-for-shape": (scale, "The program's scale is the reciprocal of the shape.")
        },
        working=conversion,
    )
    rate = q.number(
        "Calculate $lambda$.",
        values["lambda"],
        figures=3,
        mistakes={
            "scale-for-rate": (1 / values["lambda"], "That is $1/lambda$: the sign was lost."),
            "other-parametrisation": (
                values["lambda"] ** values["kappa"],
                "That is the $a$ of $H = a*t^kappa$, which is $lambda^kappa$.",
            ),
        },
        working=("The last step above gives ", conversion.substituted(intercept=intercept), "."),
    )
    q.number(
        f"By what time have {percent}% failed?",
        inverse.exact(p=percent / 100, **values),
        decimals=1,
        unit=unit,
        follows=time_by(p=percent / 100, kappa=shape, **{"lambda": rate}),
        mistakes={
            "survival-for-failure": (
                inverse.exact(p=1 - percent / 100, **values),
                f"That is the time at which {percent}% are still working.",
            )
        },
        working=("Put the values into (a): ", inverse.substituted(p=percent / 100, **values), "."),
    )
    helps, harms = "It lowers the risk of failure.", "It raises the risk of failure."
    q.choice(
        "What is the immediate effect of replacing an old one that still works by a new one?",
        helps if values["kappa"] > 1 else harms,
        {
            helps: "With $kappa$ below 1 the hazard falls with age, so the old one is the safer.",
            harms: "With $kappa$ above 1 the hazard rises with age, so the new one is the safer.",
            "It makes no difference.": "That is so only if $kappa$ is 1.",
        },
        follows={helps: shape > 1, harms: shape < 1},
        working="The hazard is proportional to $t^(kappa - 1)$: it rises if $kappa$ exceeds 1.",
    )
