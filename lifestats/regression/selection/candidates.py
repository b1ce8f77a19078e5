"""The terms to choose from, and the models made of them, all on one set of rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from copy import copy
from functools import lru_cache, partial
from inspect import signature
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.coding import Coding
from lifestats.data.formulas import Call, ModelFormula, columns_used, label
from lifestats.data.risk_sets import spans
from lifestats.data.sample import Sample, as_frame
from lifestats.data.sorting import stable_order
from lifestats.display.numbers import counted
from lifestats.errors import InputError, unknown
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.newton import invert
from lifestats.inference.resampling import run_all
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox.fitting import cox

Terms = frozenset[str]

MOST_CANDIDATES = 1000
_POWER = re.compile(r"I\(\s*`?([^`]+?)`?\s*\*\*\s*([2-9])\s*\)")
_BY_ROW = ("weights", "exposure")
_FOR_ONE_MODEL = ("start", "varying", "relative_risk", "firth")


class Fitted(NamedTuple):
    """What a search remembers of a fit, which unlike the fit does not grow with the data."""

    loglik: float
    params: pd.Series
    cov: pd.DataFrame
    terms: dict[str, list[str]]
    is_robust: bool


class Comparison(NamedTuple):
    """The test of one term."""

    term: str
    statistic: float
    df: int
    p_value: float


class Candidates:
    """A formula's terms. `factors` gives the pieces that each multiplies together, and `widths`
    its number of columns.
    """

    def __init__(
        self,
        formula: Any,
        data: Any,
        model: Any,
        keep: Any,
        options: dict[str, Any],
        executor: Executor | None,
    ) -> None:
        if not isinstance(formula, str):
            raise InputError(
                'Give the candidates as a formula, "Surv(time, died) ~ age + sex", with the data.'
            )
        if model is not None and not callable(model):
            raise InputError("model= must be a function that fits a regression, such as ls.aft.")
        for name in _FOR_ONE_MODEL:
            if options.get(name) is not None and options[name] is not False:
                raise InputError(
                    f"{name}= belongs to one model, not a search. Apply it afterwards."
                )
        self.model: Callable[..., Any] = model or cox
        accepted = signature(self.model).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in accepted.values()):
            for name in options:
                validation.choice(name, "option", list(accepted)[2:])
        self.options, self.executor, self.frame = options, executor, as_frame(data)
        self.formula = ModelFormula.read(formula, self.frame.columns)
        self.notes: list[str] = []
        self._fitted: dict[Terms, Fitted | InputError] = {}
        if len(self.formula.terms) > MOST_CANDIDATES:
            raise InputError(
                f"{len(self.formula.terms):,} terms are too many to search. Offer "
                f"{MOST_CANDIDATES:,} or fewer."
            )
        self.dropped = self._keep_complete_rows()
        sample = Sample(None, self.frame, validation.Rows.of(self.frame), formula=self.formula)
        coding = Coding.learn(sample, True, True)[0]
        self.factors, self._has_intercept = dict(coding.factors), coding.has_intercept
        self.widths = {name: len(places) for name, places in coding.terms.items()}
        if not self.factors:
            raise InputError("There are no terms to choose from. Put some after the formula's ~.")
        self.kept = self.with_parents(self.named(keep))

    def _keep_complete_rows(self) -> int:
        """Leave out the rows where any candidate is missing, and count them."""
        for name in _BY_ROW:
            if not isinstance(given := self.options.get(name), str | None):
                validation.same_length(data=self.frame.index.to_series(), **{name: given})
                self.frame = self.frame.assign(
                    **{f"{name} given": validation.column(given, name).array}
                )
                self.options = self.options | {name: f"{name} given"}
        gaps = self.frame[columns_used(" + ".join(self.formula.terms), self.frame.columns)].isna()
        if lost := int(gaps.any(axis=1).sum()):
            where = ", ".join(f"{name}: {count}" for name, count in gaps.sum().items() if count)
            if lost == len(gaps):
                raise InputError(
                    f"Every row has a missing value ({where}). Leave those columns out."
                )
            self.frame = self.frame[~gaps.any(axis=1).to_numpy()]
            self.notes.append(
                f"So that all the models have the same rows, none has the {counted(lost, 'row')} "
                f"where a candidate is missing ({where})."
            )
        return lost

    def named(self, given: Any) -> Terms:
        """The terms that a name, or a list of names, stands for."""
        names = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        known = {name.replace(" ", ""): name for name in self.factors}
        found = set()
        for name in (label(str(each)).replace(" ", "") for each in names if each is not None):
            if name not in known and f"C({name})" not in known:
                raise unknown("term", name, self.factors)
            found.add(known.get(name) or known[f"C({name})"])
        return frozenset(found)

    def fresh(self) -> Self:
        """A copy that remembers no fits and has no executor, and so can be pickled."""
        other = copy(self)
        other._fitted, other.notes, other.executor, other.factors = {}, [], None, dict(self.factors)
        other.frame = self.frame.copy()
        return other

    def resampled(self, stream: np.random.Generator) -> Self:
        """The same candidates, on rows, clusters or matched sets drawn with replacement."""
        other, frame = self.fresh(), self.frame
        pieces = [*self.formula.special("cluster"), *self.formula.special("frailty")]
        if not pieces and Call.read(self.formula.left) is None:
            pieces = list(self.formula.special("strata"))  # They are matched sets.
        if not pieces:
            other.frame = frame.iloc[stream.integers(len(frame), size=len(frame))]
            return other
        names = columns_used(" + ".join(pieces), frame.columns)
        frame = frame.dropna(subset=names)
        codes = frame.groupby(names, observed=True).ngroup().to_numpy()
        sizes = np.bincount(codes)
        drawn = stream.integers(sizes.size, size=sizes.size)
        # A cluster that is drawn twice counts as two clusters.
        fresh, places = spans((np.cumsum(sizes) - sizes)[drawn], sizes[drawn])
        other.frame = frame.iloc[stable_order(codes)[places]].assign(**{names[0]: fresh})
        return other

    def add(self, factors: Sequence[str]) -> str:
        """Make a product of pieces a candidate, if it is not one already, and give its name."""
        same = (name for name, own in self.factors.items() if set(own) == set(factors))
        name = next(same, label(":".join(factors)))
        self.factors.setdefault(name, tuple(factors))
        return name

    def ordered(self, terms: Iterable[str]) -> list[str]:
        """Terms in the formula's order."""
        wanted = set(terms)
        return [name for name in self.factors if name in wanted]

    def parents(self, term: str) -> Terms:
        """The candidates that must be in any model with this term: main effects, lower powers."""
        own = _powers(self.factors[term])
        if own.total() == 1:
            return frozenset()
        return frozenset(name for name, pieces in self.factors.items() if _powers(pieces) < own)

    def with_parents(self, terms: Terms) -> Terms:
        """The least hierarchical model that has these terms."""
        return terms.union(*map(self.parents, terms))

    def may_enter(self, terms: Terms) -> list[str]:
        """The candidates whose parents are all in the model."""
        return [x for x in self.factors if x not in terms and self.parents(x) <= terms]

    def may_leave(self, terms: Terms) -> list[str]:
        """The model's terms that are neither forced in nor needed by another."""
        return self.ordered(terms.difference(self.kept, *map(self.parents, terms)))

    def code(self, piece: str) -> str:
        """One piece of a term, as a formula must spell it."""
        if piece in self.frame.columns:
            return piece if piece.isidentifier() else f"`{piece}`"
        return piece if Call.read(piece.replace(".", "_")) else f"{{{piece}}}"

    def formula_of(self, terms: Terms) -> str:
        """The formula with these terms, and with its strata, clusters and offsets."""
        right = [":".join(map(self.code, self.factors[name])) for name in self.ordered(terms)]
        for call in self.formula.specials:
            arguments = [*call.arguments, *(f"{k}={v}" for k, v in call.keywords.items())]
            right.append(f"{call.name}({', '.join(arguments)})")
        right = right if self._has_intercept else ["0", *right]
        return f"{self.formula.left} ~ {' + '.join(right) or 1}"

    def fit(self, terms: Terms) -> RegressionFit:
        """The whole fit of a model."""
        return _fit(self.model, self.frame, self.options, self.formula_of(terms))

    def __getitem__(self, terms: Terms) -> Fitted:
        if terms not in self._fitted:
            self._fitted[terms] = _try(self.model, self.frame, self.options, self.formula_of(terms))
        if isinstance(found := self._fitted[terms], InputError):
            raise found
        return found

    def compare(self, terms: Terms, changes: Sequence[str]) -> list[Comparison]:
        """Test adding, or removing, each term. The strongest comes first.

        A term whose model cannot be fitted is passed over, with a note.
        """
        here, others = self[terms], {name: terms ^ {name} for name in changes}
        new = [each for each in others.values() if each not in self._fitted]
        task = partial(_try, self.model, self.frame, self.options)
        found = run_all(task, [self.formula_of(each) for each in new], self.executor, "Fitting")
        self._fitted.update(zip(new, found, strict=True))
        tests = []
        for name, other in others.items():
            there = self._fitted[other]
            if not isinstance(there, InputError):
                tests.append(_test(name, *((here, there) if name in terms else (there, here))))
            elif not any(note.startswith(f"{name} was passed over") for note in self.notes):
                self.notes.append(
                    f"{name} was passed over where its model could not be fitted. {there}"
                )
        # P-values too small to store are told apart by their statistics.
        return sorted(tests, key=lambda test: (test.p_value, test.df - test.statistic))


@lru_cache(maxsize=4096)
def _powers(pieces: tuple[str, ...]) -> Counter[str]:
    """The power to which a term raises each of its variables."""
    powers: Counter[str] = Counter()
    for piece in pieces:
        power = _POWER.fullmatch(piece)
        powers[power[1] if power else piece] += int(power[2]) if power else 1
    return powers


def _fit(model: Any, frame: pd.DataFrame, options: dict[str, Any], formula: str) -> RegressionFit:
    fit = model(formula, frame, **options)
    if not isinstance(fit, RegressionFit):
        raise InputError("model= must fit one regression, as ls.cox, ls.aft and ls.poisson do.")
    if getattr(fit, "firth", False):
        raise InputError("Penalised likelihoods cannot be compared. Use firth=True afterwards.")
    return fit


def _try(
    model: Any, frame: pd.DataFrame, options: dict[str, Any], formula: str
) -> Fitted | InputError:
    try:
        fit = _fit(model, frame, options, formula)
    except InputError as error:
        return error.with_traceback(None)
    return Fitted(fit.loglik, fit.params, fit.cov, fit.terms, fit.is_robust)


def _test(term: str, larger: Fitted, smaller: Fitted) -> Comparison:
    df = len(larger.params) - len(smaller.params)
    if larger.is_robust:
        names = larger.terms[term]
        values = larger.params[names].to_numpy()
        statistic = values @ invert(larger.cov.loc[names, names].to_numpy()) @ values
        df = len(names)
    else:
        statistic = max(2 * (larger.loglik - smaller.loglik), 0.0)
    return Comparison(term, float(statistic), df, chi_square_p(statistic, df) if df > 0 else 1.0)
