"""Effects that change with time: a covariate times g(t), or a separate effect in each period."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.sample import Sample
from lifestats.data.validation import Flags, Floats, query_times, scalar
from lifestats.display.expressions import plain
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Report, Table
from lifestats.errors import InputError
from lifestats.inference.results import Estimate, Test
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox.curves import ratio_table
from lifestats.regression.cox.fit import Extension
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.shapes import (
    Shape,
    Shapes,
    Steps,
    columns_of,
    effects_change,
    multiplied,
    near_zero,
    read_shapes,
    split,
)
from lifestats.regression.sentences import variables_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TimeVaryingFit(Extension, CoxModel):
    """A Cox model in which some hazard ratios are functions of time."""

    varies_with_time: ClassVar[bool] = True
    _extension: ClassVar[str] = "varying="
    _instead: ClassVar[str] = "Use ratio(...), ratios(time=...) or test(...), or leave that out."

    shapes: Shapes = field(repr=False)

    @classmethod
    def of(
        cls,
        sample: Sample,
        design: Design,
        strata: Groups | None,
        ties: str,
        varying: Any,
        **options: Any,
    ) -> Self:
        shapes = read_shapes(varying, design)
        whole = PartialLikelihood.of(
            sample, near_zero(design, design.columns), strata, design.offset, ties
        )
        likelihood, source = split(whole, shapes)
        names = [
            n + each
            for n, shape in zip(design.names, shapes, strict=True)
            for each in shape.suffixes()
        ]
        rest: dict[str, Any] = {
            "design": design,
            "strata": strata,
            "shapes": shapes,
            "source": source,
        }
        return cls.maximising(likelihood, names, sample, **rest, **options)

    @property
    def varying(self) -> list[str]:
        """The columns whose effects change with time."""
        return [
            n for n, shape in zip(self.design.names, self.shapes, strict=True) if shape != Shape()
        ]

    def columns_at(self, columns: Floats, times: Floats) -> Floats:
        return multiplied(self.shapes, near_zero(self.design, columns), times)

    def _effects_change(self, times: Floats) -> Flags:
        return effects_change(self.shapes, times)

    def _at_time(self, time: float | None, variables: Iterable[Any]) -> RegressionFit:
        """The constant effects that match these at one time. Only Wald's methods apply to them.

        The time may be left out if it makes no difference to the effects of the `variables`.
        """
        if time is None:
            self._refuse_changing(variables)
            time = self.likelihood.time[self.likelihood.event][0]
        times, index = np.array([scalar(time, "time")]), pd.Index(self.design.names, dtype=object)
        weights = block_diag(*(shape.values(times) for shape in self.shapes))
        shared: dict[str, Any] = {
            each.name: getattr(self, each.name, each.default) for each in fields(RegressionFit)
        }
        shared["params"] = pd.Series(weights @ self.params.to_numpy(), index)
        shared["cov"] = pd.DataFrame(weights @ self.cov.to_numpy() @ weights.T, index, index)
        return RegressionFit(**shared)

    def _refuse_changing(self, variables: Iterable[Any]) -> None:
        coding, changing = self.design.coding, self.varying
        for term, places in coding.terms.items():
            if any(coding.names[place] in changing for place in places):
                changing += [v for each in coding.factors[term] for v in variables_of(coding, each)]
        for name in variables:
            if isinstance(name, str) and name in changing:
                middle = np.median(self.likelihood.time[self.likelihood.event])
                raise InputError(
                    f"The effect of {name} changes with time. Say when, as in time={middle:.3g}."
                )

    def _scores(self, columns: Floats, time: float | None) -> Floats:
        return self._linear(columns, self._at_time(time, self.varying).params)

    @checks_types
    def ratio(
        self,
        variable: str,
        value: Any = None,
        reference: Any = None,
        *,
        units: float | None = None,
        at: Any = None,
        time: float | None = None,
        level: float = 0.95,
    ) -> Estimate:
        """`CoxFit.ratio`, at a `time` if the covariate's effect changes."""
        effects = self._at_time(time, [variable])
        found = effects.ratio(variable, value, reference, units=units, at=at, level=level)
        return _dated(found, time)

    def contrast(
        self,
        first: Any,
        second: Any,
        *,
        at: Any = None,
        time: float | None = None,
        level: float = 0.95,
    ) -> Estimate:
        """`CoxFit.contrast`, at a `time` if any of the covariates' effects changes."""
        effects = self._at_time(time, first.keys() if hasattr(first, "keys") else ())
        return _dated(effects.contrast(first, second, at=at, level=level), time)

    def level_ratios(
        self,
        variable: str,
        *,
        reference: Any = None,
        at: Any = None,
        time: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """`CoxFit.level_ratios`, at a `time` if the factor's effect changes."""
        effects = self._at_time(time, [variable])
        return effects.level_ratios(variable, reference=reference, at=at, level=level)

    def ratios(self, *, time: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """Every column's coefficient and hazard ratio at one `time`, with Wald's limits."""
        return self._at_time(time, self.varying).ratios(level=level)

    def names_within(self, name: str) -> list[str]:
        if name in self.names or not {name, f"C({name})"} & {
            *self.design.terms,
            *self.design.names,
        }:
            return [name]
        return [n for column in columns_of(self.design, name) for n in self._coefficients(column)]

    def _column(self, term: str | None) -> int:
        places = columns_of(self.design, self.varying[0] if term is None else term)
        if len(places) > 1:
            listed = ", ".join(self.design.names[i] for i in places)
            raise InputError(f"{term} has several columns. Name one of: {listed}.")
        return places[0]

    def _coefficients(self, column: int) -> list[str]:
        return [self.design.names[column] + each for each in self.shapes[column].suffixes()]

    def ratio_at(self, times: Any, term: str | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """The hazard ratio for one unit of a column at these times; `se` is that of its log."""
        wanted, column = query_times(times), self._column(term)
        names, weights = self._coefficients(column), self.shapes[column].values(wanted)
        effect, covariance = weights @ self.params[names].to_numpy(), self.cov.loc[names, names]
        return ratio_table(effect, weights, covariance, level, pd.Index(wanted, name="time"))

    @checks_types
    def test_constant(self, method: str | None = None) -> Test:
        """Test that none of the effects changes with time."""
        shapes = [
            replace(each, coding="changes") if isinstance(each, Steps) else each
            for each in self.shapes
        ]
        fit = self
        if tuple(shapes) != self.shapes:
            pairs = zip(self.design.names, shapes, strict=True)
            varying = {n: getattr(each, "function", each) for n, each in pairs if each != Shape()}
            options = {"firth": self.firth, "robust": self.is_robust}
            fit = self.of(self.sample, self.design, self.strata, self.ties, varying, **options)
        found = fit.test([name for name in fit.names if name not in self.design.names], method)
        return replace(
            found,
            name=f"{found.name.partition(' of ')[0]} of constant effects",
            null="no effect changes with time",
            notes=(*found.notes, "Each estimate is a change in a coefficient."),
        )

    def plot(
        self, ax: "Axes | None" = None, *, term: str | None = None, level: float = 0.95
    ) -> "Axes":
        """A hazard ratio over time, with its pointwise band."""
        from lifestats.regression.cox.plots import plot_ratio_over_time

        column, risk = self._column(term), self.likelihood.risk
        times = risk.time[risk.events > 0]
        grid = np.linspace(times.min(), times.max(), 200)
        cuts = np.array(getattr(self.shapes[column], "cuts", ()))
        grid = np.sort(np.r_[grid, cuts - 1e-6 * np.ptp(grid), cuts + 1e-6 * np.ptp(grid)])
        name = self.design.names[column]
        return plot_ratio_over_time(
            self.ratio_at(grid, name, level=level), name, self.sample.time_label, ax
        )

    def _ratios_shown(self, name: str) -> Report:
        shape, risk = self.shapes[self._column(name)], self.likelihood.risk
        if isinstance(shape, Steps):
            cuts = np.array(shape.cuts)
            times = np.r_[
                cuts[0] - abs(cuts[0]) - 1, (cuts[1:] + cuts[:-1]) / 2, cuts[-1] + abs(cuts[-1]) + 1
            ]
            first: dict[str, Any] = {"period": shape.periods}
        else:
            seen = risk.time[risk.events > 0]
            times = np.unique(np.quantile(seen, [0.1, 0.25, 0.5, 0.75, 0.9], method="lower"))
            first = {"time": times}
        ratios = self.ratio_at(times, name)
        bounds = {f"{side} 95%": ratios[side] for side in ("lower", "upper")}
        return Report(
            f"The hazard ratio for {name} over time:",
            Table(first | {"hazard ratio": ratios["ratio"]} | bounds),
        )

    def estimates(self) -> Report:
        return Report(
            self.coefficient_table(), map(self._ratios_shown, self.varying), self.findings()
        )

    def interpretation(self) -> Report:
        found = []
        for column, (name, shape) in enumerate(zip(self.design.names, self.shapes, strict=True)):
            values = self.params[self._coefficients(column)].to_numpy()
            if isinstance(shape, Steps):
                found.append(
                    f"{name} has its own hazard ratio in each period, which compares those who are "
                    f"still at risk then. An event exactly at a cut is in the {shape.at_cut} "
                    "period."
                )
            elif shape.function is None:
                ratio = number(self.ratio_at(0.0, name)["ratio"].iloc[0])
                found.append(f"Each unit of {name} multiplies the hazard by {ratio} at all times.")
            else:
                found.append(
                    f"At time t, each unit of {name} multiplies the hazard by "
                    f"exp({number(values[0])} {'-' if values[1] < 0 else '+'} "
                    f"{number(abs(values[1]))} g), where g is {plain(shape.function)}. The first "
                    "coefficient alone is the effect where g is 0."
                )
        test = self.test_constant()
        return Report(found, f"Against effects that are constant in time: {test.sentence()}")


def _dated(ratio: Estimate, time: float | None) -> Estimate:
    return ratio if time is None else replace(ratio, name=f"{ratio.name}, at time {as_given(time)}")
