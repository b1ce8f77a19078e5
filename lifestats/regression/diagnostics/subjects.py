"""The rows behind a fit: what each was seen and expected to do, and where it stood in the input."""

from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.formulas import evaluate, find_column
from lifestats.data.risk_sets import sum_by
from lifestats.data.sample import Sample
from lifestats.data.validation import Flags, Floats
from lifestats.errors import InputError
from lifestats.lifetimes.fitting import LifetimeFit
from lifestats.lifetimes.observations import bounds
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.sums import Positions
from lifestats.symbolic.compiler import compiled


def weights_of(sample: Sample) -> Floats:
    """Each row's weight, which is 1 if none was given."""
    return np.ones(len(sample)) if sample.weights is None else sample.weights


def counts_of(weights: Floats) -> Floats:
    """How many subjects each row stands for: whole weights as they are, others scaled to mean 1."""
    return weights / weights.mean() if np.any(weights % 1) else weights


def events_of(fit: Any) -> Flags:
    """Whether each row ends in an event."""
    return np.isfinite(bounds(fit.sample)[1])


def gathered(values: Floats, codes: Positions | None) -> Floats:
    """Values added up for each owner, if `codes` says whose they are: a row's, or a subject's."""
    return values if codes is None else sum_by(codes, int(codes.max()) + 1, values)


def by_piece(fit: CoxModel, values: Any) -> Any:
    """From a value for each row of the sample to one for each row of the likelihood."""
    return values if fit.source is None else values.take(fit.source, axis=0)


def combined(columns: Floats, coefficients: Any, offset: Floats | None) -> Floats:
    """Each row's columns times the coefficients, plus any offset."""
    total = np.zeros(len(columns)) if offset is None else offset.copy()
    # A matrix product may round equal rows differently, and so break their tie.
    for column, value in zip(columns.T, coefficients, strict=True):
        total += column * value
    return total


def linear_predictor(fit: Any) -> Floats:
    """Each row's coefficients times its centred columns, plus the formula's offset."""
    design = fit.design
    coefficients = fit.params.to_numpy()[: len(design.names)]
    return combined(design.matrix, design.scale * coefficients, design.offset)


def expected_events(fit: Any) -> Floats:
    """Each row's fitted cumulative hazard over its time at risk."""
    if isinstance(fit, CoxModel):
        return np.maximum(gathered(fit.state.expected, fit.source), 0.0)
    if isinstance(fit, LifetimeFit):
        hazard, values = fit.model.cumulative_hazard, dict(fit.params)
    else:
        baseline, centred, design = fit.baseline, fit.centred, fit.design
        width, estimate = len(design.names), centred.optimum.estimate
        codes = 0 if baseline.strata is None else baseline.strata.codes
        own = estimate[width + np.array(baseline.places)[codes]].T
        predictor = linear_predictor(fit) + (design.centre - centred.centre) @ estimate[:width]
        names = (each.name for each in baseline.symbols)
        hazard, values = baseline.functions["H"], dict(zip(names, [predictor, *own], strict=True))

    def until(times: Floats) -> Floats:
        found, begun = np.zeros(times.size), times > 0
        if begun.any():
            chosen = {name: each[begun] if np.ndim(each) else each for name, each in values.items()}
            found[begun] = compiled(hazard)(**chosen, t=times[begun])
        return found

    entry, total = fit.sample.response.entry, until(bounds(fit.sample)[0])
    return total if entry is None else np.maximum(total - until(entry), 0.0)


def in_input_order(sample: Sample, values: Floats, columns: Any) -> pd.DataFrame:
    """Values for the rows in use, spread over the input's rows. The rest are left missing."""
    rows = sample.rows
    if sample.formula is None or rows.positions is None or rows.index is None:
        return pd.DataFrame(values, sample.frame.index, columns)
    whole = np.full((len(rows.index), values.shape[1]), np.nan)
    whole[rows.positions] = values
    return pd.DataFrame(whole, rows.index, columns)


def labels_of(index: pd.Index) -> dict[str, Any]:
    """The rows' labels under their heading, as the first column of a printed table."""
    return {str(index.name or "row"): index.to_flat_index()}


def column_of(sample: Sample, given: Any, what: str) -> pd.Series:
    """For the rows in use: a column of the model by name, or values for all the input's rows."""
    if isinstance(given, str):
        try:
            name = find_column(given, sample.frame.columns)
        except InputError:
            raise InputError(
                f"The fit keeps only the columns of its formula, and {given!r} is not one. Pass "
                f"the column itself, as data[{given!r}]."
            ) from None
        return evaluate(name if name.isidentifier() else f"`{name}`", sample.frame).rename(name)
    column, rows = validation.column(given, what), sample.rows
    is_whole = sample.formula is None or rows.index is None
    index: Any = sample.frame.index if is_whole else rows.index
    if len(column) != len(index) or (
        isinstance(given, pd.Series) and not column.index.equals(index)
    ):
        raise InputError(
            f"The {what} must have one value for each of the {len(index)} rows that the fit was "
            "given, in the same order. Take it from the same data frame."
        )
    column = column if is_whole or rows.positions is None else column.iloc[rows.positions]
    return column.rename(what if column.name is None else str(column.name))
