"""Writing a set of files so that either all of them arrive or none does."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lifestats.errors import InputError

Write = Callable[[str, str | bytes], None]
_RECORD = ".written.json"


def as_path(given: Any, what: str) -> Path:
    """A path that the user gave, and that this system could have."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"The {what} is of type {type(given).__name__}. Give its path, as text.")
    try:
        path = Path(given).expanduser()
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "it is not a possible path"
        raise InputError(
            f"The {what}, {str(given)[:80]!r}, cannot be used: {cause}. Give another."
        ) from None
    return path


def present(folder: Path, entries: Sequence[str]) -> list[str]:
    """Which of the entries the folder already has."""
    return [each for each in entries if (folder / each).exists() or (folder / each).is_symlink()]


def _fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _files(folder: Path, entries: Sequence[str]) -> dict[str, str]:
    paths = (
        path for each in entries for path in (folder / each, *sorted((folder / each).rglob("*")))
    )
    return {
        path.relative_to(folder).as_posix(): _fingerprint(path) for path in paths if path.is_file()
    }


def edited(folder: Path, entries: Sequence[str]) -> list[str]:
    """The files among the entries that are not as `all_or_nothing` recorded them."""
    try:
        recorded = dict(json.loads((folder / _RECORD).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        recorded = {}
    return [name for name, found in _files(folder, entries).items() if recorded.get(name) != found]


@contextmanager
def all_or_nothing(
    folder: Path, entries: Sequence[str], *, record: bool = False
) -> Iterator[Write]:
    """Collect files aside, then put them in place of the `entries`. Nothing else is touched."""
    try:
        # The nearest folder that exists is on the same disk, where a move is a single step.
        folder = folder.resolve()
        base = next(each for each in (folder, *folder.parents) if each.exists())
        with tempfile.TemporaryDirectory(prefix=".lifestats-", dir=base) as aside:
            new = Path(aside, "new")
            new.mkdir()

            def write(name: str, content: str | bytes) -> None:
                (new / name).parent.mkdir(exist_ok=True)
                data = content.encode("utf-8", "replace") if isinstance(content, str) else content
                (new / name).write_bytes(data)

            yield write
            if record:
                write(_RECORD, json.dumps(_files(new, entries)))
                entries = [*entries, _RECORD]
            if folder.exists():
                _exchange(new, folder, entries)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
    except OSError as error:
        raise InputError(
            f"Nothing was written to {folder}: {error.strerror or error}. Choose a folder that you "
            "can write to, and close any of its files that are open."
        ) from None


def _exchange(new: Path, folder: Path, entries: Sequence[str]) -> None:
    # Not within the temporary folder, so that even a failure to move back loses nothing.
    old = Path(tempfile.mkdtemp(prefix=".lifestats-replaced-", dir=folder))
    moves = [(folder / each, old / each) for each in present(folder, entries)]
    moves += [(new / each, folder / each) for each in present(new, entries)]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        old.rmdir()
        raise
    shutil.rmtree(old, ignore_errors=True)
