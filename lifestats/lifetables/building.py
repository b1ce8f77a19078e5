"""From what is known of mortality to the chances of death that define a life table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, number
from lifestats.errors import InputError
from lifestats.lifetables.ages import Ages
from lifestats.lifetables.columns import Columns, fractions, fractions_lived, stated_fractions
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.theory import columns as theory
from lifestats.lifetables.theory import estimation
from lifestats.symbolic.derivation import Derivation

_SMALLEST_SHARE = 1e-200  # Below this share of the radix, later columns would underflow.


class Origin(NamedTuple):
    """How q was found: each row's derivation, and the columns of its arguments."""

    formulas: Sequence[Derivation]
    values: dict[str, Floats]


class Built(NamedTuple):
    columns: Columns
    notes: tuple[str, ...]
    origin: Origin | None = None


def from_chances(
    rows: Ages, q: Floats, stated: Floats, radix: Any, assumption: str, open_rate: Any
) -> Built:
    """Every table is made here. `stated` is the fraction lived, and missing where it is assumed."""
    validation.choice(assumption, "assumption", theory.ASSUMPTIONS)
    radix, last = validation.scalar(radix, "radix", 1e-50, 1e100), as_given(rows.starts[-1])
    if open_rate is not None:
        open_rate = _open_rate(open_rate, last)
        if q[-1] < 1:
            rows = Ages(starts=np.append(rows.starts, rows.end), widths=np.append(rows.widths, 1))
            q, stated = np.append(q, 1), np.append(stated, np.nan)
    elif rows.is_open:
        raise InputError(
            f"The row for age {last} is open, so the years lived in it need its death rate. Give "
            "open_rate=..., or write that age with no plus sign."
        )
    rows = replace(rows, is_open=open_rate is not None)
    notes: tuple[str, ...] = ()
    reached = 1 + np.count_nonzero(np.cumprod(1 - q[:-1]) > _SMALLEST_SHARE)
    if reached < q.size:
        notes = (f"No one reaches age {as_given(rows.starts[reached])}; the table stops there.",)
        kept, open_rate = slice(reached), None
        rows, q, stated = rows.part(kept), q[kept], stated[kept]
    shares = fractions(q, stated, assumption)
    return Built(Columns(rows, q, shares, radix, assumption, open_rate), notes)


def _open_rate(given: Any, age: str) -> float:
    what = "death rate in the open interval"
    if not validation.scalar(given, what, 0, closed=True):
        raise InputError(
            f"The open interval from age {age} has a death rate of 0, so life there would never "
            "end. Start it at a younger age."
        )
    return validation.scalar(given, what, 1e-100)


def from_survivors(
    rows: Ages, alive: Floats, radix: Any, assumption: str, fraction: Any, open_rate: Any
) -> Built:
    cause, remedy = "the number alive rises to {}", "Survivors can only fall; correct it."
    rows.refuse(np.diff(alive, prepend=np.inf) > 0, cause, remedy, alive)
    if alive.size < 2 or not alive[0]:
        raise InputError("Give the number alive at two ages or more, the first above zero.")
    kept, formula = slice(np.count_nonzero(alive[:-1])), theory.q_from_survivors()
    given = {"l": alive[kept], "l_next": alive[1:][kept]}
    # The last number alive starts no interval, so it needs no fraction.
    is_by_age = is_list_like(fraction) and not isinstance(fraction, Mapping)
    if is_by_age and len(validation.column(fraction, "fraction")) == len(rows) - 1:
        fraction = [*fraction, 0.5]
    stated, start = stated_fractions(rows, fraction)[kept], alive[0] if radix is None else radix
    q = formula.compiled(**given)
    built = from_chances(rows.part(kept), q, stated, start, assumption, open_rate)
    return built._replace(origin=Origin([formula] * q.size, given))


def from_rates(
    rows: Ages, rates: Floats, radix: Any, assumption: str, fraction: Any, **sources: Floats
) -> Built:
    """`sources` are the deaths and exposure behind the rates, for the worked solution."""
    validation.choice(assumption, "assumption", theory.ASSUMPTIONS)
    stated, given = stated_fractions(rows, fraction), {"m": rates, "n": rows.widths}
    given["a"] = fractions(np.zeros(len(rows)), stated, "uniform")
    by_force = np.isnan(stated) & (assumption == "constant-force")
    force, spread = theory.q_from_force(), theory.q_from_rate()
    q = np.where(by_force, force.compiled(**given), spread.compiled(**given))
    q[-1] = 1 if rows.is_open else q[-1]
    cause = "the rate {} is so high that, with deaths spread as assumed, q would be {}"
    remedy = 'Use assumption="constant-force", a smaller fraction, or an open last interval.'
    rows.refuse(q > 1 + 1e-12, cause, remedy, rates, q)
    # Where q rounds to 1, the fraction must come from the force itself.
    is_lost = by_force & (q > 1 - 1e-9)
    stated[is_lost] = theory.fraction_from_force().compiled(
        m=rates[is_lost], n=rows.widths[is_lost]
    )
    open_rate = float(rates[-1]) if rows.is_open else None
    built = from_chances(rows, np.minimum(q, 1), stated, radix, assumption, open_rate)
    formulas = [force if each else spread for each in by_force]
    return built._replace(origin=Origin(formulas, given | sources))


def from_crude(
    crude: CrudeRates, radix: Any, assumption: str, fraction: Any, open_ended: bool
) -> Built:
    remedy = "Use wider bands, or leave the ages at the ends out."
    crude.ages.refuse(~crude.observed, "there is no exposure, and so no rate", remedy)
    rows = replace(crude.ages, starts=crude.exact_starts, is_open=crude.ages.is_open or open_ended)
    if rows.starts[0] < 0:
        raise InputError(
            f"The first row would start at exact age {number(rows.starts[0])}. Leave it out."
        )
    rates, data = crude.evaluate(estimation.poisson()), crude.values(slice(None))
    if crude.estimator != "binomial":
        return from_rates(rows, rates, radix, assumption, fraction, **data)
    q, open_rate = crude.chances("binomial")[0], rates[-1] if rows.is_open else None
    q[-1] = 1 if rows.is_open else q[-1]
    built = from_chances(rows, q, stated_fractions(rows, fraction), radix, assumption, open_rate)
    return built._replace(origin=Origin([estimation.binomial()] * q.size, data))


def abridged(full: Columns, ages: Any) -> Columns:
    """The same cohort and years lived, in rows that start only at these ages."""
    firsts = np.unique([full.ages.row_of(each) for each in validation.numbers(ages, "age")])
    if not firsts.size:
        raise InputError("Give the ages to keep, as in abridge([0, 1, 5, 10]).")
    deaths, lived, widths = (
        np.add.reduceat(np.asarray(each), firsts)
        for each in (full.frame["d"], full.frame["L"], full.ages.widths)
    )
    alive = full.alive[firsts]
    q = np.minimum(deaths / alive, 1)
    q[-1] = 1 if full.is_complete else q[-1]
    stated = fractions_lived(q, lived / alive, widths)
    open_rate = deaths[-1] / lived[-1] if full.is_complete and lived[-1] else None
    rows = Ages(starts=full.ages.starts[firsts], widths=widths)
    short = from_chances(rows, q, stated, alive[0], full.assumption, open_rate).columns
    return replace(short, curtate=full.frame["e_curtate"].to_numpy()[firsts][: short.q.size])
