"""Bad and awkward input to every public function: the right answer or an InputError, and nothing
else.
"""

import inspect
import json
import pickle
import re
from functools import partial as call

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pandas.testing import assert_frame_equal

import lifestats as ls
from lifestats.display.result import Result
from tests.sturdiness.cases import NOT_CALLED, ON_FILES, ON_FRAMES, ON_VALUES, arguments_of

pytestmark = pytest.mark.filterwarnings("ignore::lifestats.DataWarning")

CASES = [call(each, frame) for each, frame, _ in ON_FRAMES] + ON_VALUES
ODD = [None, "no", [], np.nan, np.inf, -1, 0, 1e300, 1e-300, np.ones((2, 2))]


def name(case):
    return case.func.__name__ if isinstance(case, call) else ""


def survives(case, *arguments, **options):
    """Any other error, and any warning from NumPy, fails the test."""
    try:
        result = case(*arguments, **options)
    except ls.InputError as error:
        assert str(error).endswith((".", "?"))
        return
    finally:
        pyplot.close("all")
    if isinstance(result, Result):
        text = f"{result!r}\n{result.explain().render()}"
        assert max(map(len, text.splitlines())) <= 80
        assert not re.search(r"\bnan\b|: -\.", text)
        json.dumps(result.to_dict(), allow_nan=False)


def findings(result):
    if isinstance(result, pd.DataFrame):  # Episodes carry along the input's own types and index.
        return result[["start", "stop", "event"]].to_numpy().tolist()
    if isinstance(result, pyplot.Axes):
        return result.dataLim.bounds
    return repr(result)


def spoilt(frame, columns):
    yield from (frame[:0], frame[:1], frame.iloc[[0] * 4])
    for column in columns.split():
        for cell in (np.nan, np.inf, -1, "word"):
            yield frame.assign(**{column: [cell, *frame[column][1:]]})
        if frame[column].dtype.kind in "if":
            yield from (frame.assign(**{column: frame[column] * k}) for k in (0, 1e300, 1e-300))


@pytest.mark.parametrize(("case", "frame", "columns"), ON_FRAMES, ids=name)
def test_spoilt_frames_are_answered_or_refused_and_left_unchanged(case, frame, columns):
    for each in spoilt(frame, columns):
        before = each.copy()
        survives(case, each)
        assert_frame_equal(each, before)


@pytest.mark.parametrize(("case", "frame", "columns"), ON_FRAMES, ids=name)
def test_neither_types_nor_index_change_the_answer(case, frame, columns):
    whole = frame.select_dtypes("int").columns
    expected = findings(case(frame))
    for each in (
        frame.convert_dtypes(),
        frame.astype(object),
        frame.astype(dict.fromkeys(whole, "int32")),
        frame.astype({column: "category" for column in frame if column != "x"}),
        frame.set_axis([7] * len(frame)),
        frame.set_axis(pd.MultiIndex.from_product([["site"], range(len(frame), 0, -1)])),
        frame.to_dict("list"),
    ):
        assert findings(case(each)) == expected


def test_no_public_function_is_left_out():
    tried = {name(case) for case in CASES}
    assert set(ls.__all__) - tried == ON_FILES | NOT_CALLED


@pytest.mark.parametrize("case", CASES, ids=name)
def test_odd_values_for_every_argument(case):
    given = arguments_of(case)
    options = [
        each.name
        for place, each in enumerate(inspect.signature(case.func).parameters.values())
        if each.kind == each.KEYWORD_ONLY
        or (each.kind == each.POSITIONAL_OR_KEYWORD and place >= len(given))
    ]
    for value in ODD:
        for place in range(len(given)):
            survives(case.func, *given[:place], value, *given[place + 1 :], **case.keywords)
        for option in options:
            if not option.startswith("_"):
                survives(case.func, *given, **case.keywords | {option: value})


@pytest.mark.parametrize("case", CASES, ids=name)
def test_every_result_renders_plots_and_pickles(case):
    result = case.func(*arguments_of(case), **case.keywords)
    if not isinstance(result, Result):
        assert result is not None
        return
    report = result.explain()
    assert all(report.render(each) for each in ("markdown", "latex", "html"))
    assert pickle.loads(pickle.dumps(result)).explain().render() == report.render()
    if hasattr(result, "plot"):
        ax = result.plot()
        assert ax.has_data() or ax.texts  # A state diagram is labels and arrows.
