"""Finding a topic: one of ours by its name, or a lecturer's own in a file."""

import os
import pkgutil
import runpy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from lifestats.display.report import Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError, unknown
from lifestats.teaching.exercises import topics


@dataclass(frozen=True)
class Topic:
    """`write` fills in a `Question`. The `title` is the first line of its docstring."""

    name: str
    title: str
    write: Callable[[Any], Any]


def exercise_topics() -> list[str]:
    """The names that `exercise` takes.

    >>> "kaplan-meier" in exercise_topics()
    True
    """
    return sorted(each.name.replace("_", "-") for each in pkgutil.iter_modules(topics.__path__))


class TopicList(Result):
    """Our topics, with their titles."""

    def summary(self) -> Report:
        titles = self.to_dict()
        return Report(Table({"topic": list(titles), "about": list(titles.values())}, longest=None))

    def to_dict(self) -> dict[str, Any]:
        return {name: find_topic(name).title for name in exercise_topics()}


def find_topic(topic: Any) -> Topic:
    """A topic from its name, the path of its Python file, or its function."""
    if isinstance(topic, Topic):
        return topic
    if callable(topic):
        return _topic(getattr(topic, "__name__", "exercise"), topic.__doc__, topic)
    if isinstance(topic, os.PathLike) or str(topic).lower().endswith(".py"):
        return _from_file(Path(topic))
    name = str(topic).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in exercise_topics():
        raise unknown("topic", topic, exercise_topics())
    module = import_module(f"{topics.__name__}.{name.replace('-', '_')}")
    return _topic(name, module.__doc__, module.write)


def _topic(name: str, about: str | None, write: Callable[[Any], Any]) -> Topic:
    name = name.replace("_", "-")
    return Topic(name, (about or name).strip().split("\n")[0].rstrip("."), write)


def _from_file(path: Path) -> Topic:
    if not os.path.isfile(path):  # Unlike Path.is_file, it takes any text.
        raise InputError(f"There is no file {path}. Check the path of the topic.")
    try:
        found = runpy.run_path(str(path))
    except Exception as error:  # It is the lecturer's own program, which may fail in any way.
        raise fault_in(str(path), error) from error
    if not callable(found.get("write")):
        raise InputError(f"{path} is not a topic. Give it a function: def write(q).")
    return _topic(path.stem, found.get("__doc__"), found["write"])


def fault_in(file: str, error: Exception) -> InputError:
    """An error in a topic's file, with the line that it came from."""
    lines = [
        each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == file
    ]
    place = f"{Path(file).name}, line {lines[-1]}" if lines else Path(file).name
    cause = (
        str(error)
        if isinstance(error, InputError)
        else f"{type(error).__name__}: {error}. Correct the topic."
    )
    return InputError(f"In {place}: {cause}")
