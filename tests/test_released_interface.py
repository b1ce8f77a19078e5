"""What has been released keeps working. Run this file to record what is new before a release."""

import argparse
import inspect
import json
from pathlib import Path
from types import ModuleType

import pytest

import lifestats as ls
from lifestats.cli.main import build_parser

RECORD = Path(__file__).with_name("released_interface.jsonl")


def arguments(function):
    """In order: ``name``, with ``=default`` if it has one, and ``:`` before a keyword-only one."""
    marks = {"KEYWORD_ONLY": ":", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    return [
        marks.get(each.kind.name, "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_") and each.name != "self"
    ]


def members(name, thing):
    is_ours = getattr(thing, "__module__", "").startswith("lifestats")
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    yield name, arguments(thing) if is_ours and callable(thing) and not is_error else []
    if isinstance(thing, ModuleType):
        inside = thing.__all__
    elif inspect.isclass(thing) and is_ours and not is_error and "." not in name:
        inside = [each for each in dir(thing) if not each.startswith("_")]
    else:
        inside = []
    for each in inside:
        yield from members(f"{name}.{each}", getattr(thing, each))


def commands(name, parser):
    flags = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from commands(f"{name} {word}", inner)
        else:
            optional = "" if action.required else "=None"
            flags += [f":{flag}{optional}" for flag in action.option_strings]
    yield name, flags


def interface():
    found = dict(commands("lifestats", build_parser()))
    for name in ls.__all__:
        found.update(members(name, getattr(ls, name)))
    return found


def parts(each):
    name, _, default = each.lstrip(":").partition("=")
    # An option's word may be spelt again in lower case with hyphens.
    return name, default.lower().replace(" ", "-")


def breaks(old, new):
    """The ways in which a call that suited the `old` arguments may not suit the `new`."""
    before, after = dict(map(parts, old)), dict(map(parts, new))
    places = [parts(each)[0] for each in new if each[0] not in ":*"]
    for place, (name, default) in enumerate(before.items()):
        if name not in after:
            yield f"{name} is gone"
        elif default and after[name] != default:
            yield f"{name} has another default"
        elif old[place][0] not in ":*":
            there = places[place] if place < len(places) else None
            # A new name may take the place, while the old one goes on as a keyword.
            is_renamed = there is not None and there not in before and name not in places
            if there != name and not is_renamed:
                yield f"{name} has moved"
    for name, default in after.items():
        if name not in before and not default and name[0] != "*":
            yield f"{name} is new and has no default"


def released():
    return dict(map(json.loads, RECORD.read_text(encoding="utf-8").splitlines()))


def test_every_released_call_still_binds():
    now = interface()
    assert [name for name in released() if name not in now] == []
    found = [(name, cause) for name, old in released().items() for cause in breaks(old, now[name])]
    assert found == []


@pytest.mark.parametrize(
    ("new", "causes"),
    [
        (["a", "b=1", "c=2", ":d=3"], []),
        (["z=None", "b=1", ":c=2", ":a=None"], []),
        (["a", "z=0", "b=1", ":c=2"], ["b has moved"]),
        (["b=1", "a", ":c=2"], ["a has moved", "b has moved"]),
        (["a", "b=2"], ["b has another default", "c is gone"]),
        (["a", "b=1", ":c=2", ":d"], ["d is new and has no default"]),
    ],
)
def test_each_kind_of_break_is_seen(new, causes):
    assert list(breaks(["a", "b=1", ":c=2"], new)) == causes


if __name__ == "__main__":
    if RECORD.exists():
        test_every_released_call_still_binds()
    lines = (json.dumps(each) + "\n" for each in sorted(interface().items()))
    RECORD.write_text("".join(lines), encoding="utf-8")
