"""From a sample to its curve, or to a curve for each of its groups."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lifestats.data.sample import Sample
from lifestats.data.validation import LARGEST_COUNT
from lifestats.errors import InputError
from lifestats.inference.curve import Curves
from lifestats.inference.results import Grouped


def without_weightless_rows(sample: Sample) -> Sample:
    """A row of weight zero stands for no one, so it must not set a curve's start or end."""
    if sample.weights is None or sample.weights.all():
        return sample
    return sample.take(np.flatnonzero(sample.weights))


def whole_subjects(sample: Sample, model: str) -> Sample:
    """The sample of a test that counts subjects. `model` is what to use for other weights."""
    if sample.weights is not None:
        cause = "the case weight {} is not a whole number"
        remedy = f"The test counts subjects; for sampling weights, use {model} with cluster(id)."
        sample.rows.refuse(sample.weights % 1 != 0, cause, remedy, sample.weights)
        if sample.weights.sum() > LARGEST_COUNT:
            raise InputError(f"The case weights add up to too many subjects to count. {remedy}")
    return without_weightless_rows(sample)


def setting(sample: Sample, end: float) -> dict[str, Any]:
    """The fields of a curve that come from its sample, in which follow-up stops at `end`."""
    entry = sample.response.entry
    start = 0.0 if entry is None else float(entry.min())
    rest = {"time_label": sample.time_label, "dropped": sample.dropped}
    return {"start": start, "end": float(end)} | rest


def by_group(
    sample: Sample, build: Callable[..., Any], name: str, kind: type[Grouped[Any]] = Curves
) -> Any:
    """``build(sample, name=name)``, or one for each group on the right of the formula."""
    sample = without_weightless_rows(sample)
    groups = sample.groups()
    if groups is None:
        return build(sample, name=name)
    legend: dict[str, Any] = (
        {"title": ", ".join(groups.variables)} if issubclass(kind, Curves) else {}
    )
    # No curve reads the frame, so its columns are not worth copying for each group.
    bare = replace(sample, frame=sample.frame[[]], notes=(), dropped=0)
    curves = {
        label: build(bare.take(rows), name=f"{name}, {groups.describe(label)}")
        for label, rows in groups.for_results()
    }
    return kind(curves, sample.notes, dropped=sample.dropped, **legend)
