"""Room to recurse through a deeply nested formula, lent only for as long as it is needed."""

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


def with_headroom(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """If `function` runs out of frames, run it again with more, and then put the limit back."""

    @wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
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

    return run
