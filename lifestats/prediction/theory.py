"""The derivations behind the measures of a prediction."""

from functools import cache

from sympy import Derivative, Expr, Integral, exp, factor, log

from lifestats.nonparametric.theory import kaplan_meier_factor
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at


def _as_written(expression: Expr) -> Expr:
    return expression


@formula("concordance")
def concordance() -> Derivation:
    """The share of comparable pairs that a score puts in the right order."""
    right, tied, pairs, u = positive("K T N u")
    work = Working("The concordance")
    reason = (
        "Break a tie in the scores by lot: give each of the two a uniform number. If one draws u, "
        "it wins with probability u, so a tie is worth"
    )
    credit = work.derive("credit", Integral(u, (u, 0, 1)), reason)
    reason = (
        "Of N comparable pairs, K are concordant (the higher score fails first) and T are tied on "
        "score. The concordance is the share that the score gets right."
    )
    work.derive("C", (right + credit * tied) / pairs, reason, _as_written)
    return work.finish()


@formula("concordance-influence")
def concordance_influence() -> Derivation:
    """How far one subject moves the concordance; the variance is the sum of the squares."""
    totals, own, more = positive("K T N"), real("k t n"), real("epsilon")
    work = Working("The standard error of the concordance")
    index = work.include(concordance())
    reason = (
        "One subject is in n of the pairs, of which k are concordant and t tied. Give that "
        "subject a weight of 1 + epsilon, and each of its pairs gains as much."
    )
    moved = {total: total + more * part for total, part in zip(totals, own, strict=True)}
    shifted = work.derive("C_epsilon", at(index, moved), reason, _as_written)
    reason = (
        "The slope at 0 is the subject's influence. C varies about as the sum of these "
        "independent terms does, so its variance is the sum of their squares (the infinitesimal "
        "jackknife)."
    )
    work.derive("D", at(Derivative(shifted, more), {more: 0}), reason, _as_written)
    return work.finish()


@formula("concordance-from-incident-auc")
def incident_auc() -> Derivation:
    """Steps ``AUC`` and ``weight`` for one event time, and its part of the concordance."""
    d, n, pairs = positive("d n N")
    work = Working("The concordance as a mean of incident AUCs")
    index = work.include(concordance())
    reason = "At one event time, each of the d cases is paired with each of the n - d survivors."
    weight = work.define("weight", d * (n - d), reason)
    reason = "Counting K and T among these pairs alone gives the incident/dynamic AUC at that time."
    area = work.derive("AUC", at(index, {pairs: weight}), reason, _as_written)
    reason = (
        "Weight it by its share of all N pairs. What is left adds up over the event times to C, "
        "so C is the mean of the AUCs weighted by d(n - d)."
    )
    work.derive("part", weight * area / pairs, reason, _as_written)
    return work.finish()


@formula("model-based-incident-auc")
def chance_of_being_the_case() -> Derivation:
    """The chance that one member of a risk set is the one who fails."""
    (baseline, total), x = positive("h_0 R"), real("x")
    work = Working("The model-based incident AUC")
    reason = "The score x is a log hazard ratio, and R is the sum of exp(x) over the risk set."
    own = work.assume("h", baseline * exp(x), reason)
    everyone = work.assume("h_all", baseline * total, reason)
    reason = (
        "Given an event now, this is the chance that it is this subject's. So in place of the few "
        "observed cases, everyone at risk stands as the case with this weight."
    )
    work.derive("chance", own / everyone, reason)
    return work.finish()


@formula("auc-as-probability")
def area_of_one_step() -> Derivation:
    """The area under the piece of an ROC curve that one value of the score draws."""
    above, cases, controls, u = positive("A a b u")
    work = Working("The AUC as a probability")
    reason = (
        "Lower the cut past one value of the score. A share A of cases score above it; shares a "
        "of cases and b of controls score exactly it. The curve moves b across and a up, and "
        "after u across its height is"
    )
    height = work.define("Se", above + cases * u / controls, reason)
    reason = (
        "The area beneath is the chance that the control has this score and the case a higher "
        "one, plus half the chance that both have it. Over all values, the AUC is P(X_1 > X_0) "
        "plus half of P(X_1 = X_0), for a case's score X_1 and a control's X_0."
    )
    work.derive("area", Integral(height, (u, 0, controls)), reason, Expr.expand)
    return work.finish()


@formula("accuracy-at-a-horizon")
def accuracy_from_two_curves() -> Derivation:
    return accuracy(False)


@cache
def accuracy(is_pooled: bool) -> Derivation:
    """Steps ``PPV``, ``NPV``, ``S``, ``Se`` and ``Sp``, by Bayes' rule."""
    share, high, low, pooled = positive("P S_1 S_0 S_all")
    domains = dict.fromkeys(("P", "S_1", "S_0", "S_all"), UNIT)
    work = Working("Sensitivity and specificity at a horizon", domains=domains)
    reason = (
        "A share P score above the cut. Kaplan-Meier gives survival to the horizon: S_1 above the "
        "cut and S_0 for the rest. These are the predictive values."
    )
    positive_value, negative_value = (
        work.define("PPV", 1 - high, reason),
        work.define("NPV", low, reason),
    )
    if is_pooled:
        overall = work.define(
            "S", pooled, "Overall survival is Kaplan-Meier for everyone together."
        )
    else:
        reason = "Overall survival follows by the law of total probability."
        overall = work.derive("S", share * high + (1 - share) * low, reason, _as_written)
    reason = "Bayes' rule turns the conditions round, to the test's result given the outcome."
    work.derive("Se", positive_value * share / (1 - overall), reason, _as_written)
    work.derive("Sp", negative_value * (1 - share) / overall, reason, _as_written)
    return work.finish()


@formula("censoring-weight")
def censoring_weight() -> Derivation:
    """The weight that lets those who were seen stand for those who were censored."""
    seen, weight, share = positive("G w q")
    work = Working("The inverse probability of censoring weight")
    reason = (
        "A share q of subjects have some outcome. If censoring is independent of it, each is "
        "followed long enough to show it with probability G. Counting each w times gives"
    )
    counted = work.assume("expected", share * seen * weight, reason)
    work.solve("weight", counted, share, weight, "Choose w so that this is the true share.")
    return work.finish()


@formula("product-limit-influence")
def product_limit_slopes() -> Derivation:
    """Steps ``by_leaving`` and ``by_staying``: how one subject moves one log factor."""
    d, n = positive("d n")
    work = Working("One subject's influence on a product-limit curve")
    reason = "The log of the curve is a sum of such terms, where d of n leave."
    term = work.define("g", log(kaplan_meier_factor().result), reason)
    reason = "A subject who is at risk adds to n, and one who leaves adds to d as well."
    work.derive("by_staying", Derivative(term, n), reason, factor)
    work.derive("by_leaving", Derivative(term, d), reason, factor)
    return work.finish()


@formula("weighted-mean-influence")
def mean_influence() -> Derivation:
    """How far one subject moves a weighted mean; the variance is the sum of the squares."""
    (mean, y, more), share = real("m y epsilon"), positive("w")
    work = Working("The standard error of a weighted mean", domains={"w": UNIT, "epsilon": UNIT})
    reason = (
        "The mean is m. One subject has the value y and a share w of the weight. Multiply that "
        "subject's weight by 1 + epsilon."
    )
    moved = work.define("m_epsilon", (mean + more * share * y) / (1 + more * share), reason)
    reason = (
        "The slope at 0 is the subject's influence, and the variance is the sum of their squares."
    )
    work.derive("D", at(Derivative(moved, more), {more: 0}), reason, factor)
    return work.finish()


@formula("brier-score")
def brier() -> Derivation:
    """Steps ``loss`` for one subject, its ``expected`` value, and the ``least`` that can be."""
    y, (p, truth) = real("y"), positive("p S")
    work = Working("The Brier score", domains={"p": UNIT, "S": UNIT})
    reason = (
        "The predicted survival is p, and y is 1 for a subject who outlives the horizon and 0 "
        "otherwise. The Brier score is the mean squared error."
    )
    loss = work.define("loss", (y - p) ** 2, reason)
    average = truth * at(loss, {y: 1}) + (1 - truth) * at(loss, {y: 0})
    reason = "If the true chance of surviving is S, the error to expect is"
    expected = work.derive("expected", average, reason, _as_written)
    reason = "It is least when the prediction is the truth, so it never pays to exaggerate."
    best = work.solve("p_best", Derivative(expected, p), 0, p, reason)
    reason = "Even then some error is left. At the overall survival, this is the score to beat."
    work.derive("least", at(expected, {p: best}), reason, factor)
    return work.finish()


@formula("hosmer-lemeshow")
def hosmer_lemeshow() -> Derivation:
    """What one risk group adds to the statistic."""
    observed, (size, p) = real("O"), positive("N p")
    work = Working("The Hosmer-Lemeshow statistic", domains={"p": UNIT})
    reason = "A group of N subjects with a mean predicted risk p expects this many events."
    expected = work.define("E", size * p, reason)
    reason = "Pearson's statistic has a cell for the O with the event, and a cell for the rest."
    cells = [(observed, expected), (size - observed, size - expected)]
    work.derive("term", sum((o - e) ** 2 / e for o, e in cells), reason, factor)
    return work.finish()
