"""Each topic's answers, worked again from nothing but the words of its question."""

import re
from itertools import combinations, pairwise
from math import exp, log, prod, sqrt

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifestats as ls

Z = stats.norm.ppf(0.975)
NUMBER = r"(-?\d+(?:\.\d+)?(?:e-\d+)?)"


class Paper:
    """A question as a candidate reads it."""

    def __init__(self, topic, seed=1):
        self.task = ls.exercise(topic, seed=seed)
        self.text = self.task.question.render()
        self.words = " ".join(self.text.split())

    def read(self, pattern):
        """The numbers that stand at each # of a phrase."""
        found = re.search(NUMBER.join(map(re.escape, pattern.split("#"))), self.words)
        values = [float(each) for each in found.groups()]
        return values if len(values) > 1 else values[0]

    def lists(self):
        """Each list of times, as pairs of a time and whether it is an event."""
        runs = re.findall(r"(?:\d+\+?, ){4,}\d+\+?", self.words)
        return [[observation(each) for each in run.split(", ")] for run in runs]

    def rows(self):
        body = re.search(r"^-+(?: +-+)+\n(.*?)\n\n", self.text, re.MULTILINE | re.DOTALL)[1]
        return [re.split(r" {2,}", line.strip()) for line in body.splitlines()]

    def expect(self, **answers):
        """Every part has its answer: a number, a formula, or words from the right option."""
        assert list(answers) == [part.label for part in self.task.parts]
        for part in self.task.parts:
            wanted = answers[part.label]
            if part.kind == "number":
                assert part.answer == pytest.approx(wanted, rel=1e-6), part.label
            elif part.kind == "formula":
                assert self.task.mark({part.label: wanted}).score == part.marks, part.label
            else:
                assert wanted in part.options[part.option_letters.index(part.answer)], part.label


def observation(text):
    return int(text.rstrip("+")), not text.endswith("+")


def risk_sets(data, until=np.inf):
    """The events and the number at risk at each event time."""
    times = sorted({t for t, event in data if event and t <= until})
    return [(data.count((t, True)), sum(u >= t for u, _ in data)) for t in times]


def product_limit(data, time):
    return prod(1 - d / n for d, n in risk_sets(data, time))


def test_survival_to_hazard():
    paper = Paper("survival-to-hazard")
    b, power = paper.read("take b = #"), paper.read("(b*t + 1)^(#)")
    paper.expect(
        a=f"{-power}*b/(1 + b*t)",
        b=f"(2^(1/{-power}) - 1)/b",
        c=optimize.brentq(lambda t: (1 + b * t) ** power - 0.5, 0, 1000),
        d=integrate.quad(lambda t: (1 + b * t) ** power, 0, np.inf)[0],
        e="less likely",
    )


def test_remaining_lifetime():
    paper = Paper("remaining-lifetime")
    level, theta = paper.read("B = # and theta = #")
    age, term = paper.read("aged # dies within #")
    life = stats.gompertz(level / theta, scale=1 / theta)
    paper.expect(
        a="exp(-B*exp(theta*x)*(exp(theta*t) - 1)/theta)",
        b=1 - life.sf(age + term) / life.sf(age),
        c=(life.sf(age + term) - life.sf(age + term + 1)) / life.sf(age),
        d="half a year less",
    )


def test_weibull():
    paper = Paper("weibull")
    alpha, sigma = paper.read("alpha = # and the scale sigma = #")
    paper.expect(
        a="(-log(1 - p))^(1/kappa)/lambda",
        b=1 / sigma,
        c=exp(-alpha),
        d=exp(stats.gumbel_l(alpha, sigma).ppf(paper.read("have #%") / 100)),
        e="lowers" if sigma < 1 else "raises",
    )


def test_censored_likelihood():
    paper = Paper("censored-likelihood")
    size, time, positive = paper.read("Of # tested at # months, # were")
    assert "still negative at the last test" in paper.words
    paper.expect(
        a="exp(-lambda*t) - exp(-lambda*r)",
        b="d*log(1 - exp(-lambda*t)) - (n - d)*lambda*t",
        c="-log(1 - d/n)/t",
        d=-log(1 - positive / size) / time,
        e="Right censoring",
    )


def test_likelihood_tests():
    paper = Paper("likelihood-tests")
    (data,), power, null = paper.lists(), paper.read("Q of t^#"), paper.read("that a = #")
    d, total = sum(event for _, event in data), sum(t**power for t, _ in data)

    def loglik(a):
        life = stats.weibull_min(power, scale=a ** (-1 / power))
        return sum(life.logpdf(t) if event else life.logsf(t) for t, event in data)

    ratio = 2 * (loglik(d / total) - loglik(null))
    paper.expect(
        a="d*log(a) - a*Q",
        b=d / total,
        c=(d - null * total) ** 2 / d,
        d=ratio,
        e="rejected" if ratio > Z**2 else "compatible",
    )


def test_rate_ratio():
    paper = Paper("rate-ratio")
    events, years = np.array([row[1:] for row in paper.rows()], float).T
    ratio = events[0] / years[0] / (events[1] / years[1])
    lower = ratio * exp(-Z * sqrt(sum(1 / events)))
    shared = years * events.sum() / years.sum()
    paper.expect(
        a="1/D_0 + 1/D_1",
        b=ratio,
        c=lower,
        d=stats.power_divergence(events, shared, lambda_="log-likelihood").statistic,
        e="significantly" if lower > 1 else "may be equal",
    )


def test_goodness_of_fit():
    paper = Paper("goodness-of-fit")
    observed, total = [int(row[1]) for row in paper.rows()], paper.read("add up to #")
    cuts = [int(re.search(r"\d+", row[0])[0]) for row in paper.rows()]
    size = sum(observed)
    expected = size * np.diff(stats.expon(scale=total / size).cdf([*cuts, np.inf]))
    test = stats.chisquare(observed, expected, ddof=1)
    paper.expect(
        a=size / total,
        b=expected[1],
        c=test.statistic,
        d=2,
        e="is rejected" if test.pvalue < 0.05 else "not rejected",
        f="on 1 degree",
    )


def test_nelson_aalen():
    paper = Paper("nelson-aalen")
    steps = risk_sets(*paper.lists(), paper.read("H(#)"))
    hazard = sum(d / n for d, n in steps)
    se = sqrt(sum(d / n**2 for d, n in steps))
    paper.expect(a="d/n^2", b=hazard, c=se, d=exp(-hazard), e="never below")


def test_delayed_entry():
    paper = Paper("delayed-entry")
    rows = [(int(entry), int(left), why == "died") for entry, left, why in paper.rows()]

    def at_risk(age):
        return sum(entry < age <= left for entry, left, _ in rows)

    sizes = [at_risk(t) for _, t, died in rows if died and t <= paper.read("beyond #")]
    survival, total = prod(1 - 1 / n for n in sizes), sum(1 / (n * (n - 1)) for n in sizes)
    paper.expect(
        a=at_risk(paper.read("death at age #")),
        b=survival,
        c=survival * sqrt(total),
        d=survival ** exp(-Z * sqrt(total) / -log(survival)),
        e="overestimated",
    )


def test_restricted_mean():
    paper = Paper("restricted-mean")
    (data,), horizon = paper.lists(), int(paper.read("S(#)"))
    heights = [product_limit(data, t) for t in range(horizon + 1)]
    later = heights[int(paper.read("have it later than #"))]
    paper.expect(
        a=heights[-1],
        b=min(t for t, height in enumerate(heights) if height <= 0.75),
        c=sum(heights[:-1]),
        d=(later - heights[-1]) / (1 - heights[-1]),
        e="does not reach zero",
    )


def test_actuarial_survival():
    paper = Paper("actuarial-survival")
    alive, steps = paper.read("followed #"), []
    for _, died, lost in paper.rows()[: int(paper.read("surviving # years"))]:
        steps.append((int(died), alive - int(lost) / 2))
        alive -= int(died) + int(lost)
    survival = prod(1 - d / n for d, n in steps)
    paper.expect(
        a="d/(n - c/2)",
        b=steps[1][0] / steps[1][1],
        c=survival,
        d=survival * sqrt(sum(d / (n * (n - d)) for d, n in steps)),
        e="too high" if "very start" in paper.words else "too low",
    )


def test_logrank():
    paper = Paper("logrank")
    first, second = paper.lists()
    times = sorted({t for t, event in first + second if event})
    counts = [
        stats.hypergeom(n, d, sum(u >= t for u, _ in first))
        for t, (d, n) in zip(times, risk_sets(first + second), strict=True)
    ]
    chances = np.array([each.pmf(range(7)) for each in counts])
    means = chances @ np.arange(7)
    test = stats.logrank(
        *(
            stats.CensoredData.right_censored([t for t, _ in g], [not e for _, e in g])
            for g in (first, second)
        )
    )
    paper.expect(
        a="n_1*d/n",
        b=means.sum(),
        c=sum(chances @ np.arange(7) ** 2 - means**2),
        d=test.statistic**2,
        e="A does significantly" if test.pvalue < 0.05 else "chance",
        f="early",
    )


def test_partial_likelihood():
    paper = Paper("partial-likelihood")
    x = [int(row[1]) for row in paper.rows()]
    sets = [x[i:] for i, row in enumerate(paper.rows()) if observation(row[0])[1]]
    score, information = sum(s[0] - np.mean(s) for s in sets), sum(map(np.var, sets))
    paper.expect(
        a=" + ".join(f"{s[0]}*beta - log({sum(s)}*exp(beta) + {s.count(0)})" for s in sets),
        b=score,
        c=information,
        d=score / information,
        e="sooner" if score > 0 else "later",
    )


def test_hazard_ratios():
    paper = Paper("hazard-ratios")
    (age, second, third), errors = np.array([row[1:] for row in paper.rows()], float).T
    se = sqrt(sum(errors[1:] ** 2) - 2 * paper.read("covariance #"))
    lower = exp(third - second - Z * se)
    paper.expect(
        a="exp(beta)^c",
        b=exp(age) ** paper.read("# years older"),
        c=exp(third) / exp(second),
        d=se,
        e=lower,
        f="significantly" if lower > 1 else "may be equal",
    )


def test_accelerated_life():
    paper = Paper("accelerated-life")
    alpha, gamma, sigma = paper.read("alpha = #, gamma = # and sigma = #")
    usual, new = (stats.gumbel_l(alpha + gamma * x, sigma) for x in (0, 1))
    paper.expect(
        a="-kappa*gamma",
        b=exp(new.median() - usual.median()),
        c=new.logsf(2) / usual.logsf(2),
        d=new.sf(log(paper.read("exceeds #"))),
        e="delays" if gamma > 0 else "forward",
    )


def test_poisson_regression():
    paper = Paper("poisson-regression")
    events, years = np.array([row[2:] for row in paper.rows()], float).T
    design = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1]])
    fitted = optimize.root(lambda b: design.T @ (events - years * np.exp(design @ b)), [1, 0.5, 1])
    printed = [*paper.read("intercept is #, and its coefficients are #"), paper.read("# for being")]
    assert printed == list(fitted.x.round(3))
    old = years[2:] / (years[:2] + years[2:])
    paper.expect(
        a="y - exp(eta)",
        b=sum(events[1::2]) / sum(years[1::2]) / (sum(events[::2]) / sum(years[::2])),
        c=exp(printed[1]),
        d=years[3] * exp(sum(printed)),
        e="are older" if old[1] > old[0] else "are younger",
    )


def test_cox_residuals():
    paper = Paper("cox-residuals")
    x, baseline = np.array([row[2:] for row in paper.rows()], float).T
    risks = np.exp(paper.read("coefficient #") * x)
    own = baseline[2] * risks[2]
    plots = {"proportional": "Schoenfeld", "form in which": "Martingale", "outliers": "Deviance"}
    paper.expect(
        a="d - E",
        b=own,
        c=1 - own,
        d=np.sign(1 - own) * sqrt(-2 * (1 - own + log(own))),
        e=x[0] - np.average(x, weights=risks),
        f=next(plot for purpose, plot in plots.items() if purpose in paper.words),
    )


def test_concordance():
    paper = Paper("concordance")
    rows = [(observation(time)[1], int(score)) for time, score in paper.rows()]
    signs = [np.sign(a - b) for (event, a), (_, b) in combinations(rows, 2) if event]
    paper.expect(
        a="(K + T/2)/N", b=len(signs), c=signs.count(1), d=(1 + np.mean(signs)) / 2, e="unchanged"
    )


def test_interval_censoring():
    paper = Paper("interval-censoring")
    rows = [(int(a), int(b) if b.isdigit() else np.inf, int(n)) for a, b, n in paper.rows()]
    limits = sorted([(a, "L") for a, _, _ in rows] + [(b, "R") for _, b, _ in rows])
    inner = [(a, b) for (a, one), (b, other) in pairwise(limits) if one + other == "LR"]
    covers = np.array([[a <= left and right <= b for left, right in inner] for a, b, _ in rows])
    counts, rounds = np.array([n for _, _, n in rows]), [np.full(3, 1 / 3)]
    for _ in range(2000):
        rounds.append(rounds[-1] * (counts / (covers @ rounds[-1]) @ covers) / counts.sum())
    names = np.array(["p_1", "(1 - p_1 - p_3)", "p_3"])
    paper.expect(
        a="({}, {}], ({}, {}] and ({}, {}]".format(*np.ravel(inner)),
        b=" + ".join(f"{n}*log({'+'.join(names[x])})" for n, x in zip(counts, covers, strict=True)),
        c=rounds[1][0],
        d=rounds[-1][0],
        e=rounds[-1] @ [left >= paper.read("chance that X exceeds #") for left, _ in inner],
        f=rounds[-1][1],
        g="Only that it lies between",
    )


def test_tied_times():
    paper = Paper("tied-times")
    x = [int(x) for time, x in paper.rows() if observation(time)[0] >= paper.read("in month #")]
    assert sorted(x for time, x in paper.rows() if observation(time)[1]) == ["0", "1"]
    one, zero = x.count(1), x.count(0)
    everyone = f"({one}*exp(beta) + {zero})"
    paper.expect(
        a=f"log(exp(beta)/{everyone}^2)",
        b=f"beta - log{everyone} - log({everyone} - (exp(beta) + 1)/2)",
        c=f"beta - log({' + '.join(f'exp({a + b}*beta)' for a, b in combinations(x, 2))})",
        d=log(zero / one),
        e=log(zero * (zero - 0.5) / (one * (one - 0.5))) / 2,
        f="nearer to zero",
    )


def test_stratified_logrank():
    paper, observed, counts = Paper("stratified-logrank"), 0, []
    for _, *lists in paper.rows():
        first, second = ([observation(x) for x in each.split(", ")] for each in lists)
        times = sorted({t for t, event in first + second if event})
        observed += sum(event for _, event in first)
        counts += [
            stats.hypergeom(n, d, sum(u >= t for u, _ in first)).pmf(range(5))
            for t, (d, n) in zip(times, risk_sets(first + second), strict=True)
        ]
    means = np.array(counts) @ np.arange(5)
    variance = sum(np.array(counts) @ np.arange(5) ** 2 - means**2)
    statistic = (observed - means.sum()) ** 2 / variance
    paper.expect(
        a="d*(n_1/n)*(1 - n_1/n)*(n - d)/(n - 1)",
        b=means.sum(),
        c=variance,
        d=statistic,
        e="significantly better" if statistic > Z**2 else "chance",
        f="share one hazard ratio",
    )


def test_model_selection():
    paper = Paper("model-selection")
    extra, events = paper.read("factor with # levels") - 1, paper.read("of whom # had")
    logliks = np.array([float(row[1]) for row in paper.rows()])
    criteria = 2 * np.array([1, 2, 1 + extra, 2 + extra]) - 2 * logliks
    statistic = 2 * (logliks[3] - logliks[1])
    crude, adjusted = paper.read("is # in the smallest model, and #")
    paper.expect(
        a="-2*(l - k)",
        b=statistic,
        c="It improves" if stats.chi2.sf(statistic, extra) < 0.05 else "does not improve",
        d=criteria[3],
        e=(2 + extra) * log(events) - 2 * logliks[3],
        f=f"with {paper.rows()[criteria.argmin()][0]}.",
        g=100 * (crude / adjusted - 1),
        h="too small",
    )


def test_frailty():
    paper = Paper("frailty")
    theta, hazard = paper.read("take theta = #"), paper.read("unexposed, H = #")
    ratio, seen, due = map(paper.read, ["hazard by #", "events was #", "add up to # if"])
    density = stats.gamma(1 / theta, scale=theta).pdf

    def average(power, total):
        return integrate.quad(lambda u: u**power * exp(-u * total) * density(u), 0, np.inf)[0]

    def mean(events, total):
        return average(events + 1, total) / average(events, total)

    paper.expect(
        a="(1 + H/nu)^(-nu)",
        b=average(0, hazard),
        c=ratio * mean(0, ratio * hazard) / mean(0, hazard),
        d=mean(seen, due),
        e="significant" if stats.chi2.sf(paper.read("= 0 is #"), 1) / 2 < 0.05 else "no clear",
    )
