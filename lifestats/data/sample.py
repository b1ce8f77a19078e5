"""The one way in for an estimator's data: a list, a response, or a formula with a data frame."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data import validation
from lifestats.data.conditions import evaluate_outcome
from lifestats.data.formulas import (
    Call,
    ModelFormula,
    columns_used,
    evaluate,
    find_column,
    label,
    split,
)
from lifestats.data.groups import Groups
from lifestats.data.labels import check_labels, distinct_values, warn_of_two_spellings
from lifestats.data.lists import read_list
from lifestats.data.responses import Competing, Interval, Response, Surv
from lifestats.data.ties import are_tied
from lifestats.data.validation import Floats, Rows
from lifestats.display.numbers import counted
from lifestats.errors import InputError, warn

_RESPONSES = {"Surv": Surv, "Interval": Interval, "Competing": Competing}
_FORMS: dict[type, str] = {
    Surv: "Surv(time, event)",
    Interval: "Interval(lower, upper)",
    Competing: "Competing(time, cause)",
}


@dataclass(frozen=True, eq=False)
class Sample:
    """Validated rows. What lies above the data layer trusts it.

    `response` is a `Response`, or a column where the estimator asked for a plain outcome. `frame`
    has the kept rows of the columns in use, under the input's index. `notes` are sentences to
    print.
    """

    response: Any
    frame: pd.DataFrame
    rows: Rows
    weights: Floats | None = None
    formula: ModelFormula | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, chosen: NDArray[np.intp]) -> "Sample":
        """The rows at the given positions."""
        return replace(
            self,
            response=self.response.take(chosen),
            frame=self.frame.iloc[chosen],
            rows=self.rows.take(chosen),
            weights=None if self.weights is None else self.weights[chosen],
        )

    def groups(self) -> Groups | None:
        """The rows divided by every ordinary term on the right of the formula."""
        terms = self.formula.terms if self.formula else ()
        return self._divided([piece for term in terms for piece in split(term, ":")])

    def special_groups(self, name: str) -> Groups | None:
        """The rows divided by ``strata(...)``, ``cluster(...)`` or ``frailty(...)``."""
        return self._divided(self.formula.special(name) if self.formula else ())

    def _divided(self, pieces: Collection[str]) -> Groups | None:
        calls = [(piece, Call.read(piece)) for piece in pieces]
        bare = [call.arguments[0] if call and call.name == "C" else piece for piece, call in calls]
        return Groups.of([evaluate(each, self.frame) for each in bare], self.rows) if bare else None

    @property
    def time_label(self) -> str:
        """What to call the time axis: the column's own name, if it has a telling one."""
        call = Call.read(self.formula.left) if self.formula else None
        if call is None or call.name == "Interval" or not call.arguments:
            return "Time"
        time = call.arguments[len(call.arguments) // 3]
        if (inner := Call.read(time)) and inner.name == "follow_up":
            return inner.keywords.get("unit", "days").strip("\"'").capitalize() + " of follow-up"
        name = label(time).replace("_", " ")
        return name[0].upper() + name[1:] if len(name) > 2 and name != "stop" else "Time"


def load_sample(
    response: Any,
    data: Any = None,
    *,
    weights: Any = None,
    accepts: Collection[type] = (Surv,),
    terms: bool = True,
    specials: Collection[str] = (),
    right_truncation: bool = False,
    extras: Mapping[str, Any] | None = None,
) -> Sample:
    """Validate an estimator's input; what the estimator cannot use is refused, never ignored.

    `accepts` lists the kinds of response; if it is empty, the left side is a plain column.
    `terms`, `specials` and `right_truncation` say what else is allowed. `weights` and each of
    `extras` (such as an exposure) is a column's name or an array; extras come back as columns of
    ``sample.frame`` named ``"(exposure)"`` and so on. Rows with a missing value are dropped.
    """
    extras = {
        name: each
        for name, each in {**(extras or {}), "weights": weights}.items()
        if each is not None
    }
    if is_formula(response) or (isinstance(response, str) and data is not None):
        sample = _from_formula(response, data, bool(accepts), extras)
    else:
        sample = _from_values(response, data, extras)
    _check_use(sample, accepts, terms, specials, right_truncation)
    if weights is not None:
        values = validation.numbers(
            sample.frame["(weights)"], "weight", sample.rows, negative=False
        )
        if not values.any():
            raise InputError("Every weight is zero. Give some rows a positive weight.")
        if not validation.LEAST_SIZE <= values.max() <= validation.GREATEST_SIZE:
            raise InputError(
                f"The largest weight is {values.max():.3g}, which is too extreme to work with. "
                "Rescale the weights, so that each is the number of subjects that its row stands "
                "for."
            )
        sample = replace(sample, weights=values.copy())
    return _without_empty_rows(sample) if accepts else sample


def is_formula(given: Any) -> bool:
    """Whether text is a model formula, as opposed to a list of times."""
    return isinstance(given, str) and bool(re.search(r"~|^\s*[A-Za-z]+\s*\(", given))


def as_frame(data: Any) -> pd.DataFrame:
    """A data frame with text for column names, from a frame or a mapping of columns."""
    if isinstance(data, Mapping):
        validation.same_length(**{str(name): each for name, each in data.items()})
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a data frame or a dictionary of columns, not {type(data).__name__}. "
            'Get one from ls.read_table("file.csv") or ls.datasets.load("lung").'
        )
    if not len(data):
        raise InputError("The data have no rows. Give at least one.")
    return data if all(isinstance(each, str) for each in data.columns) else data.rename(columns=str)


def _from_values(given: Any, data: Any, extras: Mapping[str, Any]) -> Sample:
    if data is not None:
        raise InputError(
            "The second argument is for a data frame, with a formula first. For separate columns "
            "of times and events, pass ls.Surv(time, event)."
        )
    if isinstance(given, pd.DataFrame):
        raise InputError('Give a formula first and the data second: "Surv(time, died)", data.')
    if not isinstance(given, Response):
        given = read_list(given) if isinstance(given, str) else Surv(given)
    rows = given.rows
    index = pd.RangeIndex(len(given)) if rows.index is None else rows.index
    if rows.index is not None and rows.positions is not None:
        index = index[rows.positions]
    if rows.index is not None:
        # A response made from a frame's columns must meet weights with that frame's index.
        validation.same_length(response=pd.Series(0, index), **extras)
    return Sample(given, _with_extras(pd.DataFrame(index=index), None, extras), rows)


def _with_extras(frame: pd.DataFrame, data: Any, extras: Mapping[str, Any]) -> pd.DataFrame:
    added = {}
    for name, given in extras.items():
        if isinstance(given, str) and data is not None:
            given = data[find_column(given, data.columns)]
        validation.same_length(
            data=frame.index.to_series() if data is not None else frame.index, **{name: given}
        )
        added[f"({name})"] = validation.column(given, name).array
    return frame.assign(**added) if added else frame


def _from_formula(text: str, data: Any, has_response: bool, extras: Mapping[str, Any]) -> Sample:
    if data is None:
        raise InputError(
            "A formula needs a data frame. Pass one as the second argument, from "
            'ls.read_table("file.csv") or ls.datasets.load("lung").'
        )
    data = as_frame(data)
    formula = ModelFormula.read(text, data.columns)
    call = Call.read(formula.left) if has_response else None
    if not formula.left or (has_response and (call is None or call.name not in _RESPONSES)):
        raise InputError(
            f"The left of the formula, {label(formula.left)!r}, is not a response. Write "
            f"{' or '.join(_FORMS.values()) if has_response else 'the outcome there'}."
        )
    left = [*call.arguments, *call.keywords.values()] if call else [formula.left]
    right = [*formula.terms, *(each for special in formula.specials for each in special.arguments)]
    # A missing limit of an interval means censoring, so only a row that lacks both is incomplete.
    limits = left[:2] if call and call.name == "Interval" else []
    optional = columns_used(" + ".join(limits), data.columns)
    required = columns_used(" + ".join([*left[len(limits) :], *right]), data.columns)
    used = list(dict.fromkeys([*optional, *required]))
    if repeated := [name for name in data.columns[data.columns.duplicated()] if name in used]:
        raise InputError(f"Two columns are both named {repeated[0]!r}. Rename one of them.")
    frame = _with_extras(data[used], data, extras)
    # Missing values are found on the raw columns, since status == 2 would turn one into False.
    gaps = {
        name: frame[name].isna().to_numpy()
        for name in frame
        if name in required or name not in used
    }
    if optional:
        gaps[" and ".join(optional)] = frame[optional].isna().all(axis=1).to_numpy()
    gaps = {name: gap for name, gap in gaps.items() if gap.any()}
    rows, notes = Rows.of(data), []
    if gaps:
        kept = np.flatnonzero(~np.logical_or.reduce(list(gaps.values())))
        shown = {f"({name})": name for name in extras}
        where = ", ".join(f"{shown.get(name, name)}: {gap.sum()}" for name, gap in gaps.items())
        if not kept.size:
            raise InputError(f"Every row has a missing value ({where}). Leave those columns out.")
        notes = [f"{counted(len(frame) - kept.size, 'row')} dropped for missing values ({where})."]
        frame, rows = frame.iloc[kept], rows.take(kept)
    response = _response(call, frame, rows) if call else evaluate_outcome(formula.left, frame, rows)
    _check_categories(data, columns_used(" + ".join(right), data.columns), formula.terms)
    return Sample(response, frame, rows, None, formula, len(data) - len(frame), tuple(notes))


def _check_categories(data: pd.DataFrame, used: list[str], terms: Collection[str]) -> None:
    """A column that stands as a term may be numbers. One inside C() or strata() is categories."""
    plain, rows = set(map(label, terms)), Rows.of(data)
    for name in used:
        if name in plain:
            check_labels(data[name], rows)
        elif data[name].dtype.kind == "O":
            warn_of_two_spellings(data[name], distinct_values(data[name]), rows, "groups")


def _response(call: Call, frame: pd.DataFrame, rows: Rows) -> Response:
    arguments = [evaluate_outcome(each, frame, rows) for each in call.arguments]
    keywords = {name: evaluate_outcome(each, frame, rows) for name, each in call.keywords.items()}
    kind = _RESPONSES[call.name]
    try:
        return kind(*arguments, **keywords, _rows=rows)
    except TypeError:
        raise InputError(
            f"{call.name} cannot take these arguments. Write {_FORMS[kind]}."
        ) from None


def _check_use(
    sample: Sample,
    accepts: Collection[type],
    terms: bool,
    specials: Collection[str],
    truncated: bool,
) -> None:
    if accepts and type(sample.response) not in accepts:
        wanted = " or ".join(_FORMS[kind] for kind in accepts)
        raise InputError(f"This cannot use {type(sample.response).__name__} data. Give {wanted}.")
    if (
        not truncated
        and getattr(sample.response, "__dict__", {}).get("right_truncation") is not None
    ):
        raise InputError("This cannot allow for right truncation. Fit a lifetime model instead.")
    if sample.formula is None:
        if not accepts:
            raise InputError('This needs a formula and a data frame, such as "events ~ age", data.')
        return
    if sample.formula.terms and not terms:
        raise InputError(
            f"This takes one sample, but the formula has {label(sample.formula.terms[0])!r} on its "
            "right. Remove the terms after ~, or use a regression model."
        )
    for call in sample.formula.specials:
        if call.name not in specials:
            raise InputError(f"{call.name}(...) has no meaning here. Remove it from the formula.")


def _without_empty_rows(sample: Sample) -> Sample:
    response = sample.response
    empty = (
        np.zeros(0, dtype=bool)
        if response.entry is None
        else are_tied(response.entry, response.exit)
    )
    if not empty.any():
        return sample
    if empty.all():
        raise InputError(
            "Every row leaves at the moment it enters. Check the entry and exit times."
        )
    note = (
        f"Dropped {sample.rows.names(empty)}: the exit time equals the entry time, so there is no "
        "time at risk. To keep such a row, make its exit a little later."
    )
    warn(note)
    kept = sample.take(np.flatnonzero(~empty))
    return replace(kept, dropped=sample.dropped + int(empty.sum()), notes=(*sample.notes, note))
