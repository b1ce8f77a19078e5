"""Naming the argument that is of the wrong type, in place of a traceback from deep inside."""

import inspect
import reprlib
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from lifestats.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# For each annotation: what it is called in a message, and the types that pass for it.
_KINDS: dict[Any, tuple[str, Any]] = {
    NoneType: ("None", NoneType),
    bool: ("True or False", bool | np.bool_),
    int: ("a whole number", Real),
    float: ("a number", Real),
    str: ("text", str),
    Mapping: ('a dictionary, such as {"name": value}', Mapping),
    Sequence: ("a list", Collection),
    Collection: ("a list", Collection),
    tuple: ("a tuple", Collection),
}


def checks_types(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Hold a public function's arguments to their annotations.

    A switch is checked at once, since any text, even "no", would count as true. The others are
    looked at only if the function fails, so that its own, more telling, refusals come first.

    >>> @checks_types
    ... def shout(word: str) -> str:
    ...     return word.upper()
    >>> shout(3)
    Traceback (most recent call last):
    lifestats.errors.InputError: In shout, word is 3, but must be text.
    """
    signature = inspect.signature(function)
    annotations = {name: each.annotation for name, each in signature.parameters.items()}
    switches = [name for name, each in annotations.items() if each in (bool, bool | None)]
    off = [name for name in switches if signature.parameters[name].default is False]
    caller = function.__qualname__.removesuffix(".__init__")

    def refuse_misfits(given: Mapping[str, Any]) -> None:
        for name, value in given.items():
            if not _fits(value, annotations[name]):
                shown = " ".join(reprlib.repr(value).split())
                raise InputError(
                    f"In {caller}, {name} is {shown}, but must be {_wanted(annotations[name])}."
                ) from None

    @wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        options.update({name: False for name in off if options.get(name, False) is None})
        refuse_misfits({name: options[name] for name in switches if name in options})
        try:
            return function(*arguments, **options)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError, LookupError):
            refuse_misfits(_named(signature, arguments, options))
            raise

    return checked


def _named(signature: inspect.Signature, arguments: Any, options: Any) -> dict[str, Any]:
    """Each argument by its name, less those that ``*`` and ``**`` gather."""
    try:
        bound = signature.bind(*arguments, **options).arguments
    except TypeError:
        return {}
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return {
        name: v for name, v in bound.items() if signature.parameters[name].kind not in gathering
    }


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (UnionType, Union) else (annotation,)


def _fits(value: Any, annotation: Any) -> bool:
    return any(_is_one(value, each) for each in _alternatives(annotation))


def _is_one(value: Any, annotation: Any) -> bool:
    kind = get_origin(annotation) or annotation
    if kind not in _KINDS:
        is_ours = isinstance(kind, type) and kind.__module__.startswith("lifestats.")
        return isinstance(value, kind) if is_ours else True
    if kind is bool and isinstance(value, int):
        return value in (0, 1)
    if not isinstance(value, _KINDS[kind][1]):
        return False
    is_of_text = kind is not Mapping and get_args(annotation) == (str,)
    return not is_of_text or all(isinstance(each, str) for each in value)


def _wanted(annotation: Any) -> str:
    words = []
    for each in _alternatives(annotation):
        kind = get_origin(each) or each
        word = _KINDS[kind][0] if kind in _KINDS else f"a {kind.__name__}"
        words.append(word + " of names" * (get_args(each) == (str,)))
    return " or ".join(words)
