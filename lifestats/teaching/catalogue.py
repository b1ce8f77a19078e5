"""Every formula in the package, by name."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from lifestats.display.report import Report, Table
from lifestats.display.result import Result
from lifestats.errors import no_such_key
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.register import REGISTERED


@cache
def _registered() -> dict[str, Callable[[], Derivation]]:
    """Import every module whose path has "theory" in it; that registers, and derives nothing."""
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package).with_suffix("").parts
        if any("theory" in part for part in parts):
            import_module(".".join(("lifestats", *parts)).removesuffix(".__init__"))
    return dict(sorted(REGISTERED.items()))


class Catalogue(Result, Mapping[str, Derivation]):
    """A mapping from names to derivations, each worked out when it is first asked for.

    >>> formulas["greenwood"].result
    d/(n*(-d + n))
    """

    def _entry(self, name: str) -> Callable[[], Derivation]:
        key = str(name).lower().replace("_", "-").replace(" ", "-")
        if key not in _registered():
            raise no_such_key("formula", name, _registered())
        return _registered()[key]

    def __getitem__(self, name: str) -> Derivation:
        return self._entry(name)()

    def __iter__(self) -> Iterator[str]:
        return iter(_registered())

    def __len__(self) -> int:
        return len(_registered())

    def topic(self, name: str) -> str:
        """The folder of the package that a formula belongs to."""
        return self._entry(name).__module__.split(".")[1]

    def summary(self) -> Report:
        names = sorted(self, key=self.topic)
        return Report(
            Table({"formula": names, "topic": [self.topic(n) for n in names]}, longest=None)
        )

    def to_dict(self) -> dict[str, Any]:
        return {"formulas": [{"name": name, "topic": self.topic(name)} for name in self]}


formulas = Catalogue()
