"""Conditional logistic regression, as a partial likelihood with one risk set in each stratum."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.design import Design
from lifestats.data.formulas import label
from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.responses import Surv
from lifestats.data.sample import load_sample
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.inference.newton import NoMaximum
from lifestats.inference.results import Test
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox.discrete import OutOfReach
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.matched import theory

if TYPE_CHECKING:
    from lifestats.inference.likelihood import Likelihood


@checks_types
def conditional_logistic(
    formula: str, data: Any, *, ties: str = "discrete", weights: Any = None, firth: bool = False
) -> "ConditionalLogisticFit":
    """Odds ratios from matched sets, which ``strata(...)`` in the formula names.

    A set may have any numbers of cases and controls. ``ties="discrete"`` is the exact conditional
    likelihood; ``"efron"`` and ``"breslow"`` approximate it where a set has several cases. The
    formula may also have ``offset()`` and ``cluster()``. `weights` and `firth` are as in `cox`.

    >>> pairs = {"pair": [1, 1, 2, 2, 3, 3], "case": [1, 0] * 3, "smoker": [1, 0, 1, 0, 0, 1]}
    >>> fit = conditional_logistic("case ~ smoker + strata(pair)", pairs)
    >>> print(round(fit.ratio("smoker").value, 6))
    2.0
    """
    validation.choice(ties, "method for ties", ("discrete", "efron", "breslow"))
    specials = ("strata", "cluster", "offset")
    sample = load_sample(formula, data, weights=weights, accepts=(), specials=specials)
    name = label(sample.formula.left) if sample.formula else "case"
    is_case = validation.flags(sample.response, f"outcome {name}", sample.rows, name=name)
    if (sets := sample.special_groups("strata")) is None:
        raise InputError('Say which rows are matched, as in "case ~ smoker + strata(pair)".')
    if not _counts(sets, is_case, sample.weights).all(axis=1).any():
        raise InputError(
            "No set has both a case and a control, so there is nothing to compare. Check "
            f"{name} and {', '.join(sets.variables)}."
        )
    sample = replace(sample, response=Surv(np.ones(len(sample)), is_case))
    design = Design.of(sample, strata=sets)
    if not design.names:
        raise InputError("The formula has no exposure to estimate. Put one after the ~.")
    try:
        fit = CoxFit.of(sample, design, sets, ties, firth=bool(firth))
    except NoMaximum as failure:
        raise _in_terms_of_sets(failure) from None
    except OutOfReach as failure:
        cause = failure.cause.replace("events share a time", "cases share a set")
        raise InputError(
            f'The exact likelihood is out of reach here: {cause}. Use ties="efron", or match '
            "more finely."
        ) from None
    shared: dict[str, Any] = {each.name: getattr(fit, each.name) for each in fields(RegressionFit)}
    title = "Conditional logistic regression" + " with Firth's penalty" * bool(firth)
    shared |= {"name": title, "measure": "odds"}
    return ConditionalLogisticFit(**shared, as_cox=fit, groups=sets)


def _counts(sets: Groups, is_case: validation.Flags, weights: Any) -> pd.DataFrame:
    present = True if weights is None else weights > 0
    kinds = {"cases": is_case & present, "controls": ~is_case & present}
    return pd.DataFrame(
        {kind: np.bincount(sets.codes[rows], minlength=len(sets)) for kind, rows in kinds.items()}
    )


def _in_terms_of_sets(failure: NoMaximum) -> NoMaximum:
    names = " and ".join(failure.names)
    messages = {
        "boundary": f"There is no finite estimate for {names}: in every set where they differ, "
        "the cases fall on the same side of the controls. Use firth=True, or remove the term.",
        "singular": f"The effect of {names} cannot be estimated: there is no separate variation "
        "within the sets that have both a case and a control. Remove a term.",
    }
    message = messages.get(failure.kind, str(failure))
    return NoMaximum.of(message, failure.kind, failure.names, failure.estimate, failure.loglik)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ConditionalLogisticFit(RegressionFit):
    """Log odds ratios within matched sets. `as_cox` is the Cox model with the same likelihood."""

    as_cox: CoxFit = field(repr=False)
    groups: Groups = field(repr=False)

    @property
    def sets(self) -> pd.DataFrame:
        """How many sets there are with each number of cases and of controls."""
        counts = _counts(self.groups, self.sample.response.event, self.sample.weights)
        return counts.value_counts().sort_index().rename("sets").reset_index()

    def test(self, null: Any = None, method: str | None = None) -> Test:
        """See `Fit.test`. For pairs and one exposure, the score test is McNemar's."""
        return self.as_cox.test(null, method)

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio, Wald and score tests that every coefficient is zero."""
        return self.as_cox.tests()

    def risk_score(self, rows: Any = None, *, centred: bool = False) -> pd.Series:
        """Each row's log odds, apart from its set's intercept. See `CoxFit.risk_score`."""
        return self.as_cox.risk_score(rows, centred=centred)

    def written_out(self) -> "Likelihood":
        """On small data, the conditional log-likelihood in symbols."""
        return self.as_cox.written_out()

    def reported_ratios(self) -> pd.DataFrame:
        return self.as_cox.reported_ratios()

    def description(self) -> str:
        """The data in a sentence or two."""
        table = self.sets
        kinds = table[["cases", "controls"]]
        cases, controls = (int(each) for each in table["sets"] @ kinds)
        words = (
            f"{counted(cases, 'case')} and {counted(controls, 'control')} in "
            f"{counted(len(self.groups), 'matched set')}."
        )
        if idle := int(table["sets"][~kinds.all(axis=1)].sum()):
            words += f" Sets that lack either a case or a control, so compare no one: {idle}."
        if self.as_cox.ties != "discrete" and table["cases"].max() > 1:
            words += f" Sets with several cases use {self.as_cox.ties.title()}'s approximation."
        return words

    def estimates(self) -> Report:
        return Report(self.ratio_table(), self.as_cox.findings())

    def summary(self) -> Report:
        return Report(Heading(self.name), self.description(), self.estimates(), self.notes)

    def explain(self) -> Report:
        steps = theory.conditional_likelihood()
        return Report(
            Heading(self.name),
            self.description(),
            Table.of(self.sets),
            Heading(steps.title),
            steps.working(),
            OwnWords(
                "The same happens in a set of any size. With d cases each term has exp(alpha) d "
                "times, and the denominator adds over every choice of d members. This is the "
                "factor of a Cox model's risk set with discrete ties, so the product over sets is "
                "a partial likelihood."
            ),
            self._one_set(),
            super().explain(),
        )

    def _one_set(self) -> Report | None:
        """The first set with one case in which the members differ, worked at the estimate."""
        codes, is_case = self.groups.codes, self.sample.response.event
        if self.sample.weights is not None:
            return None
        log_odds = self.as_cox.state.log_risk
        spans = pd.Series(log_odds).groupby(codes).agg(["min", "max"]).to_numpy()
        usable = (np.bincount(codes, is_case) == 1) & (np.ptp(spans, axis=1) > 1e-9)
        if not usable.any():
            return None
        rows = np.flatnonzero(codes == usable.argmax())
        rows = rows[np.argsort(~is_case[rows], kind="stable")]
        odds = np.exp(log_odds[rows] - log_odds[rows].max())
        columns = {
            "member": np.where(is_case[rows], "case", "control"),
            **dict(zip(self.names, self.design.code(self.sample.frame.iloc[rows]).T, strict=True)),
            "relative odds": odds,
        }
        return Report(
            Heading(f"One set: {self.groups.describe(self.groups.labels[usable.argmax()])}"),
            Table(columns),
            "The odds are exp(eta) at the estimate, against the largest. The set's factor is the "
            f"case's share: {number(odds[0])}/{number(odds.sum())} = "
            f"{number(odds[0] / odds.sum())}.",
        )
