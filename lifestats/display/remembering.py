"""Written mathematics, remembered: a class's papers repeat the same derivations in each format."""

from collections.abc import Callable
from dataclasses import dataclass, field, is_dataclass
from functools import lru_cache, wraps
from typing import Any, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Keyed:
    key: Any
    item: Any = field(compare=False)


def _key(item: Any) -> Any:
    """Equal for items that print alike. The type tells 1/2 from 0.5."""
    if is_dataclass(item):
        return type(item), _key(vars(item))
    if isinstance(item, dict):
        return tuple((name, _key(value)) for name, value in item.items())
    if isinstance(item, list | tuple):
        return tuple(map(_key, item))
    return type(item), item


def remembered(write: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """`write`, which is not asked again for an item that is like an earlier one."""
    cached = lru_cache(maxsize=8192)(lambda keyed: write(keyed.item))

    @wraps(write)
    def recall(item: Any) -> Value:
        try:
            hash(keyed := _Keyed(_key(item), item))
        except TypeError:  # A mutable matrix, or an array.
            return write(item)
        return cached(keyed)

    return recall
