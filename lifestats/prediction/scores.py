"""Reading the scores or the predicted probabilities that are to be judged."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.formulas import evaluate, find_column, label, split
from lifestats.data.responses import Surv
from lifestats.data.sample import Sample, as_frame, load_sample
from lifestats.data.ties import are_tied
from lifestats.data.validation import Flags, Floats, Rows
from lifestats.display.numbers import as_given, counted
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.curve import Curve, Curves

MOST_HORIZONS = 1000
MOST_PREDICTIONS = 100_000_000  # Rows, times horizons.


def load_scores(
    response: Any,
    data: Any,
    score: Any,
    weights: Any,
    specials: Collection[str] = (),
    accepts: Collection[type] = (Surv,),
) -> tuple[Sample, Floats]:
    """The rows and their scores, from the formula's one term or from `score`."""
    extras = {"score": aligned(score, data)}
    sample = load_sample(
        response, data, weights=weights, accepts=accepts, specials=specials, extras=extras
    )
    terms = sample.formula.terms if sample.formula else ()
    if len(terms) + (score is not None) != 1 or any(len(split(x, ":")) > 1 for x in terms):
        raise InputError(
            'Give exactly one score: after the ~, as in "Surv(time, died) ~ risk", or as score=. '
            "To judge several covariates together, fit a model and give its risk score."
        )
    values = evaluate(terms[0], sample.frame) if terms else sample.frame["(score)"]
    if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        values = values.cat.codes
    what = f"score {label(terms[0])}" if terms else "score"
    return sample, validation.numbers(values, what, sample.rows)


def load_survival(
    response: Any, data: Any, survival: Any, times: Floats, weights: Any
) -> tuple[Sample, Floats]:
    """The rows, and their predicted survival with a column for each of the `times`."""
    if isinstance(survival, str):
        if data is None:
            raise InputError("survival= names a column, but there is no data frame. Give numbers.")
        survival = as_frame(data)[find_column(survival, as_frame(data).columns)]
    sample = load_sample(response, data, weights=weights, terms=False)
    for time in times:
        read_horizon(time, sample)
    size = len(sample) if data is None else len(as_frame(data))
    if size * times.size > MOST_PREDICTIONS:
        raise InputError(
            f"{size:,} rows at {times.size} times make too many predictions. Give "
            f"{MOST_PREDICTIONS // size} times or fewer at once."
        )
    table = _as_table(aligned(_evaluated(survival, times, size), data), times)
    if len(table) != size:
        raise InputError(
            f"There are predictions for {len(table)} rows, but the data have {size}. Predict for "
            "the same rows that are to be judged."
        )
    if isinstance(survival, pd.Series | pd.DataFrame) and data is not None:
        validation.same_length(data=as_frame(data).index.to_series(), survival=table.iloc[:, 0])
    rows = Rows.of(table)
    values = np.column_stack(
        [
            validation.numbers(
                table.iloc[:, i], "predicted survival", rows, missing=data is not None
            )
            for i in range(times.size)
        ]
    )
    remedy = "Give probabilities of surviving the horizon, between 0 and 1."
    for column in values.T:
        rows.refuse((column < 0) | (column > 1), "the predicted survival is {}", remedy, column)
    if data is None:
        return sample, values
    whole = {"survival": values.sum(axis=1)}
    if np.isnan(whole["survival"]).any():
        sample = load_sample(response, data, weights=weights, terms=False, extras=whole)
    return sample, values if sample.rows.positions is None else values[sample.rows.positions]


def _evaluated(survival: Any, times: Floats, size: int) -> Any:
    """Curves become their values at the times; numbers stay as they are."""
    if isinstance(survival, Curves) or hasattr(survival, "predict") or np.isscalar(survival):
        raise InputError(
            "survival= takes one prediction for each row: fit.predict(data), a list of curves, or "
            "a column of probabilities. One curve stands for everyone."
        )
    if isinstance(survival, Curve):
        return np.broadcast_to(survival.at(times)["estimate"].to_numpy(), (size, times.size))
    if isinstance(survival, Result) and hasattr(survival, "at"):
        return survival.at(times)
    if isinstance(survival, Sequence) and survival and all(isinstance(x, Curve) for x in survival):
        return np.array([curve.at(times)["estimate"] for curve in survival])
    return survival


def _as_table(values: Any, times: Floats) -> pd.DataFrame:
    try:
        table = pd.DataFrame(values)
    except (TypeError, ValueError):
        raise InputError("survival= must have a row for each subject. Give a table.") from None
    if table.columns.name == "time":
        if missing := [time for time in times if time not in table.columns]:
            raise InputError(f"There is no prediction for time {as_given(missing[0])}. Add one.")
        return table[list(times)]
    if table.shape[1] != times.size:
        raise InputError(
            f"survival= has {counted(table.shape[1], 'column')} for {counted(times.size, 'time')}. "
            "Give a column for each time, or give curves."
        )
    return table


def read_times(times: Any) -> Floats:
    """One horizon, or several in increasing order."""
    found = validation.query_times(times)
    if not 0 < found.size <= MOST_HORIZONS or np.any(np.diff(found) <= 0):
        raise InputError(f"Give from 1 to {MOST_HORIZONS} different times, in increasing order.")
    return found


def is_by(times: Floats, horizon: float) -> Flags:
    """Whether each time is before the horizon, or tied with it."""
    return (times <= horizon) | are_tied(times, horizon)


def aligned(values: Any, data: Any) -> Any:
    """Values for only some of the data's rows, as a fit with gaps gives, matched by their index."""
    if data is None or not isinstance(values, pd.Series | pd.DataFrame):
        return values
    index = as_frame(data).index
    if index.equals(values.index):
        return values
    can_match = index.is_unique and values.index.is_unique and values.index.isin(index).all()
    return values.reindex(index) if can_match else values


def last_time(sample: Sample) -> float:
    """The end of follow-up, among the rows that have any weight."""
    time = sample.response.time
    return float(time.max() if sample.weights is None else time[sample.weights > 0].max())


def read_horizon(horizon: Any, sample: Sample) -> float:
    """One time within the follow-up."""
    time, last = validation.scalar(horizon, "horizon"), last_time(sample)
    if time > last and not are_tied(time, last):
        raise InputError(
            f"The horizon {as_given(time)} is past the follow-up, which ends at {as_given(last)}. "
            "Choose an earlier one."
        )
    if time < 0 and sample.response.entry is None:
        raise InputError(f"The horizon {as_given(time)} is negative. Give a time after the start.")
    return time


def rescaled(weights: Floats | None) -> tuple[Floats | None, float]:
    """Weights near 1, whose products cannot overflow, and the power of two taken out of them."""
    if weights is None:
        return None, 1.0
    unit = float(np.ldexp(1.0, int(np.frexp(weights.max())[1]) - 1))
    return weights / unit, unit
