"""Room to recurse through a deeply nested formula, lent where that is enough."""

import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

FRAMES = 3_000  # Reading and printing take a dozen or two for each level of brackets.
# The limit is the whole process's, so one thread at a time may borrow.
_borrowing = threading.RLock()
_borrowers = threading.local()


def is_borrowing() -> bool:
    """Whether this thread is within a function that has `with_headroom`."""
    return bool(getattr(_borrowers, "depth", 0))


def keep_headroom() -> None:
    """Make room for good, since a model goes on working with its formula after it is read.

    Within `with_headroom` nothing outlives the call, so the room is only lent.
    """
    if is_borrowing() and sys.getrecursionlimit() < FRAMES:
        raise RecursionError
    with _borrowing:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), FRAMES))


def with_headroom(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """If `function` runs out of frames, run it again with more, and then put the limit back."""

    @wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        depth = _borrowers.depth = getattr(_borrowers, "depth", 0) + 1
        try:
            return function(*arguments, **options)
        except RecursionError:
            with _borrowing:
                limit = sys.getrecursionlimit()
                if limit >= FRAMES:
                    raise
                sys.setrecursionlimit(FRAMES)
                try:
                    return function(*arguments, **options)
                finally:
                    sys.setrecursionlimit(limit)
        finally:
            _borrowers.depth = depth - 1

    return run
