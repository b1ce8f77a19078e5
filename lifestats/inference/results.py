"""One estimated quantity, one test, and a result for each of several groups."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from lifestats.display import numbers
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError, no_such_key
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.intervals import limits

# Worked solutions are written only when asked for. A partial of a module's function, or a bound
# method, keeps the result picklable; a lambda does not.
Explainer = Callable[[], Report]
Member = TypeVar("Member", bound=Result)


def text(given: Any, what: str) -> str:
    """Words that a user gives to be printed later, checked now."""
    if isinstance(given, int):
        return str(given)
    if not isinstance(given, str | None):
        raise InputError(f"The {what} is a {type(given).__name__}, but must be text.")
    return given or ""


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Result):
    """A value with its standard error and confidence limits.

    For a ratio, `se` is that of the logarithm, and `se_scale` is ``"log"``. A time that the data
    never reach is infinite, and prints as "not reached".
    """

    value: float
    se: float
    lower: float
    upper: float
    name: str = "Estimate"
    level: float = 0.95
    se_scale: str = "plain"
    method: str = ""
    notes: tuple[str, ...] = ()
    infinite_means: str = field(default="infinity", repr=False)
    working: Explainer | None = field(default=None, repr=False)
    dropped: int = field(default=0, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("value", "se", "lower", "upper"):
            object.__setattr__(self, name, float(getattr(self, name)))

    @classmethod
    def normal(
        cls, value: float, se: float, *, scale: str = "plain", level: float = 0.95, **rest: Any
    ) -> Self:
        """An estimate whose interval takes it as normal on `scale`; `se` is the value's own."""
        rest.setdefault("method", f"{scale} scale")
        return cls(value, se, *limits(value, se, level, scale), level=level, **rest)

    @classmethod
    def ratio(cls, value: float, log_se: float, *, level: float = 0.95, **rest: Any) -> Self:
        """A ratio, from the standard error of its logarithm."""
        lower, upper = limits(math.log(value), log_se, level)
        rest.setdefault("method", "log scale")
        return cls(value, log_se, _exp(lower), _exp(upper), level=level, se_scale="log", **rest)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The estimate, its standard error and its limits, as one row."""
        row = {"estimate": self.value, "se": self.se, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame(row, pd.Index([self.name], name="quantity"))

    def __float__(self) -> float:
        return self.value

    def show(self, value: float) -> str:
        """The value or a limit, as it should be read."""
        return self.infinite_means if value == math.inf else numbers.number(value)

    def sentence(self) -> str:
        details = []
        if math.isfinite(self.se):
            of_log = " of its log" if self.se_scale == "log" else ""
            details.append(f"standard error{of_log} {numbers.number(self.se)}")
        if not (math.isnan(self.lower) or self.lower == math.inf):
            span = f"{self.show(self.lower)} to {self.show(self.upper)}"
            method = f", {self.method}" if self.method else ""
            details.append(f"{numbers.percent(self.level)} interval {span}{method}")
        bracket = f" ({'; '.join(details)})" if details else ""
        return f"{self.name}: {self.show(self.value)}{bracket}."

    def summary(self) -> Report:
        return Report(self.sentence(), self.notes)

    def explain(self) -> Report:
        return Report(self.working() if self.working else None, self.summary())


def _exp(value: float) -> float:
    return math.exp(value) if value < 709 or math.isnan(value) else math.inf


@dataclass(frozen=True, repr=False, eq=False)
class Test(Result):
    """A test of the hypothesis `null`. `df` is None where there are no degrees of freedom."""

    __test__ = False  # Its name would make pytest collect it.

    statistic: float
    df: float | None
    p_value: float
    table: pd.DataFrame
    name: str = "Test"
    null: str = ""
    statistic_name: str = "Chi-square"
    notes: tuple[str, ...] = ()
    working: Explainer | None = field(default=None, repr=False)
    dropped: int = field(default=0, repr=False, kw_only=True)

    @classmethod
    def chi_square(cls, statistic: float, df: int, table: pd.DataFrame, **rest: Any) -> Self:
        """A test whose statistic is referred to the chi-square distribution."""
        return cls(max(float(statistic), 0.0), df, chi_square_p(statistic, df), table, **rest)

    def sentence(self) -> str:
        freedom = "" if self.df is None else f" on {numbers.counted(self.df, 'degree')} of freedom"
        statistic = f"{self.statistic_name} = {numbers.number(self.statistic)}"
        return f"{statistic}{freedom}, {numbers.p_value(self.p_value)}."

    def conclusion(self) -> str:
        """What the p-value says, in words."""
        grades = ((0.001, "very strong"), (0.01, "strong"), (0.05, "moderate"), (0.1, "only weak"))
        strength = next((word for limit, word in grades if self.p_value < limit), "no real")
        hypothesis = f"the hypothesis that {self.null}" if self.null else "the null hypothesis"
        verdict = "rejected" if self.p_value < 0.05 else "not rejected"
        return (
            f"There is {strength} evidence against {hypothesis}: at the 5% level it is {verdict}."
        )

    def summary(self) -> Report:
        index = None if isinstance(self.table.index, pd.RangeIndex) else self.table.index.name or ""
        table = Table.of(self.table, index=index) if len(self.table) else None
        return Report(Heading(self.name), table, self.sentence(), self.notes)

    def explain(self) -> Report:
        if self.working is None:
            return Report(self.summary(), self.conclusion())
        return Report(
            Heading(self.name), self.working(), self.sentence(), self.conclusion(), self.notes
        )


def caption(label: Any) -> Any:
    """A group's label as one value, where several columns made the group."""
    return ", ".join(map(str, label)) if isinstance(label, tuple) else label


@dataclass(frozen=True, repr=False, eq=False)
class Grouped(Result, Mapping[Any, Member], Generic[Member]):
    """One result for each group or cause, indexed by its label."""

    members: Mapping[Any, Member]
    notes: tuple[str, ...] = ()
    dropped: int = field(default=0, kw_only=True)

    def __getitem__(self, label: Any) -> Member:
        if not isinstance(label, Hashable) or label not in self.members:
            raise no_such_key("group", label, map(repr, self.members))
        return self.members[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def table(self) -> pd.DataFrame:
        """Every member's table, one below another, with the group as the outer index."""
        members: Mapping[Any, Any] = self.members
        tables = {caption(label): each.table for label, each in members.items()}
        return pd.concat(tables, names=["group"])

    def summary(self) -> Report:
        return Report((each.summary() for each in self.values()), self.notes)

    def explain(self) -> Report:
        return Report((each.explain() for each in self.values()), self.notes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "groups": to_plain(dict(self.members)),
            "dropped": self.dropped,
            "notes": list(self.notes),
        }
