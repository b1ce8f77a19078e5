"""The information that a sample was expected to hold, given when its follow-up was to close."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.sample import Sample
from lifestats.errors import InputError
from lifestats.inference.hypotheses import Information
from lifestats.inference.newton import Array
from lifestats.lifetimes import observations
from lifestats.lifetimes.simulation import one_each
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.notation import fresh

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime


def expected_information(model: "Lifetime", sample: Sample, closing_time: Any) -> Information:
    """The total over the subjects, as a function of the parameters."""
    kinds = {part.kind for part in observations.divide(model, sample)}
    if kinds - {"event", "censored"} or model.definition.end.is_finite:
        raise InputError(
            "The expected information is known only for complete or right-censored data, with no "
            'truncation and no limiting age. Use information="observed".'
        )
    weights, closings = observations.weights_of(sample), {}
    if closing_time is None:
        if "censored" in kinds:
            raise InputError(
                "The expected information depends on how long each subject could have been "
                "followed. Give closing_time=, one for all or one each."
            )
        matrix = model.expected_information()
    else:
        letter = fresh("c", model.density, positive=True)
        matrix = model.expected_information(letter)
        closings[letter.name] = _closing_times(sample, closing_time)

    def total(point: Array) -> Array:
        values = dict(zip(model.domains, point, strict=True))
        each = compiled(matrix)(**values, **closings).reshape(*matrix.shape, -1)
        return (each * weights).sum(axis=-1)

    return total


def _closing_times(sample: Sample, given: Any) -> Array:
    closing = one_each(given, "closing time", len(sample))
    lower, upper = observations.bounds(sample)
    is_closed = np.isclose(lower, closing, rtol=1e-9, atol=0)
    sample.rows.refuse(
        ~is_closed & ((lower > closing) | np.isinf(upper)),
        "follow-up ended at {}, but the closing time is {}",
        "Give each subject's own closing time. If some were lost before it, use "
        'information="observed".',
        lower,
        closing,
    )
    return closing
