"""Written mathematics, remembered: a class's papers repeat the same derivations in each format."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

Value = TypeVar("Value")

_PLAIN = frozenset({str, int, float, bool, type(None)})


class _Keyed:
    """An item that is hashed and compared by its key."""

    __slots__ = ("_hash", "item", "key")

    def __init__(self, item: Any) -> None:
        self.item, self.key = item, _key(item)
        self._hash = hash(self.key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: Any) -> bool:
        return bool(self.key == other.key)


def _key(item: Any) -> Any:
    """Equal for items that print alike. The type tells 1/2 from 0.5."""
    kind = type(item)
    if kind in _PLAIN:
        return kind, item
    if isinstance(item, list | tuple):
        return tuple(map(_key, item))
    if isinstance(item, dict):
        return tuple(item), tuple(map(_key, item.values()))
    if hasattr(kind, "__dataclass_fields__"):
        return kind, _key(vars(item))
    return kind, item


def remembered(write: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """`write`, which is not asked again for an item that is like an earlier one."""
    cached = lru_cache(maxsize=8192)(lambda keyed: write(keyed.item))

    @wraps(write)
    def recall(item: Any) -> Value:
        try:
            keyed = _Keyed(item)
        except TypeError:  # A mutable matrix, or an array.
            return write(item)
        return cached(keyed)

    return recall
