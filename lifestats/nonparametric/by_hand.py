"""What the worked solutions of the curves and tests share."""

from typing import Any

import numpy as np

from lifestats.symbolic.derivation import Derivation

_MOST_EXACT_STEPS, _MOST_EXACT_SUBJECTS = 20, 60
_MOST_TERMS_SHOWN = 6


def is_small(*counts: Any) -> bool:
    """Whether columns of events and numbers at risk are worth working in exact fractions."""
    cells = np.array(counts)
    is_short = cells.shape[1] <= _MOST_EXACT_STEPS
    return is_short and cells.max(initial=0) <= _MOST_EXACT_SUBJECTS and not (cells % 1).any()


def by_row(derivation: Derivation, **counts: Any) -> Any:
    """A formula on each row of counts: as fractions, if they are small."""
    if not is_small(*counts.values()):
        return derivation.compiled(**counts)
    rows = zip(*counts.values(), strict=True)
    return [derivation.exact(**dict(zip(counts, row, strict=True))) for row in rows]


def abridged(terms: Any) -> list[Any]:
    """The terms of a sum or a product, with dots for the middle of a long one."""
    return list(terms) if len(terms) <= _MOST_TERMS_SHOWN else [*terms[:3], ..., terms[-1]]


def counts_of(table: Any) -> dict[str, Any]:
    """The opening columns of a hand table."""
    return {"time": table["time"], "at risk n": table["at_risk"], "events d": table["events"]}


def conventions(entry: Any, weights: Any) -> str:
    """Who counts as at risk."""
    return (
        "Conventions: a subject censored at an event time is still at risk at that time"
        + ("; one who enters at that time is not" if entry is not None else "")
        + ("; a weight counts as that many subjects" if weights is not None else "")
        + "."
    )
