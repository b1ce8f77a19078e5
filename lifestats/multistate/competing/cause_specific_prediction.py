"""The incidence that the causes' Cox models predict together."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.ties import count_up_to
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Report, Table
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.multistate.causes import describe
from lifestats.multistate.competing import theory
from lifestats.multistate.competing.curves import IncidenceCurve, Incidences, with_limits
from lifestats.multistate.competing.predictions import NO_EVENTS, PredictedIncidence, compared
from lifestats.multistate.competing.steps import Steps, lagged
from lifestats.regression.cox.prediction import Predictions
from lifestats.regression.cox.theory import hazard_step
from lifestats.symbolic.compiler import compiled

MOST_STEPS = 500_000_000  # Each row has its own product over the event times.
_BLOCK = 500_000  # Steps at a time.


@dataclass(frozen=True, repr=False, eq=False)
class CauseSpecificPredictions(PredictedIncidence):
    """Every cause's curve for each row. `form` is the form of the survival from all of them."""

    by_cause: Mapping[Any, Predictions]
    form: str

    def _baselines(self, stratum: int) -> tuple[Floats, Floats, Floats, Floats]:
        """A stratum's event times; then at each, by cause, the baseline's step, its variance and
        its slopes in that cause's coefficients.
        """
        own = [(each.steps, each.steps.of_stratum(stratum)) for each in self.by_cause.values()]
        times = np.unique(np.concatenate([steps.time[places] for steps, places in own]))
        sizes, spreads = np.zeros((2, len(own), times.size))
        slopes = np.zeros((*sizes.shape, self.rows.columns.shape[1]))
        for j, (steps, places) in enumerate(own):
            where = j, np.searchsorted(times, steps.time[places])
            sizes[where], spreads[where] = steps.steps[places], steps.variances[places]
            slopes[where] = steps.slopes[places]
        return times, sizes, spreads, slopes

    def _compared(self, rows: Any) -> tuple[Floats, Floats]:
        """`compared`, by cause."""
        eta, x = zip(*(compared(each, rows) for each in self.by_cause.values()), strict=True)
        return np.array(eta), np.array(x)

    def _recursion(self, hazards: Floats) -> tuple[dict[str, Floats], Steps]:
        """From steps by cause, then time: the letters of `theory.one_step`, and what they give."""
        step, total = theory.one_step(self.form), hazards.sum(axis=0)
        if self.form == "product":
            hazards, total = hazards / np.maximum(total, 1), np.minimum(total, 1)
        survival = np.cumprod(compiled(step["p"]).unchecked(h_1=total, h_2=0), axis=0)
        values = {"S": lagged(survival, 1), "h_1": hazards, "h_2": np.maximum(total - hazards, 0)}
        return values, Steps(survival, values["S"] * step.compiled.unchecked(**values))

    def _one(self, row: int) -> Incidences:
        times, sizes, spreads, slopes = self._baselines(self.rows.strata[row])
        (eta, x), step = self._compared([row]), hazard_step()
        hazards, spreads = (
            compiled(step[name]).unchecked(eta=eta, h=sizes, v=spreads) for name in ("step", "V")
        )
        slopes = step.compiled.unchecked(eta=eta[..., None], h=sizes[..., None], h_beta=slopes, x=x)
        (values, every), notes = self._recursion(hazards), []
        if self.form == "product" and (excess := hazards.sum(axis=0) > 1 + 1e-12).any():
            notes.append(
                f"At time {as_given(times[excess.argmax()])} the predicted steps add up to more "
                "than 1, so they are scaled down to leave no one. Few are at risk there."
            )
        title, curves = f", {self.rows.label(row)}".removesuffix(", "), {}
        for j, cause in enumerate(self.by_cause):
            steps = Steps(every.survival, every.rise[j])
            own = values | {"h_1": values["h_1"][j], "h_2": values["h_2"][j]}
            variance = self._variance(j, steps, own, spreads, slopes)
            columns = {"time": times, "hazard": own["h_1"], "survival": steps.survival}
            table = with_limits(columns, steps.incidence, variance, self.rows.level, self.interval)
            curves[cause] = IncidenceCurve(
                table=table,
                name=f"Predicted incidence of {describe(cause)}{title}",
                notes=tuple(notes),
                working=partial(_explain, self.form),
                **self._setting(row),
            )
        return Incidences(
            curves,
            tuple(notes),
            name=f"Predicted cumulative incidence{title}",
            remaining=every.survival,
            working=partial(_explain, self.form, *curves.values()),
        )

    def _variance(
        self, j: int, steps: Steps, values: dict[str, Floats], spreads: Floats, slopes: Floats
    ) -> Floats:
        """That of cause j's incidence: from the baselines' steps, then from each cause's beta."""
        term = theory.in_powers_of_r(theory.independent_term(self.form).result, 2)
        others = np.delete(spreads, j, axis=0).sum(axis=0)
        variance = steps.total(term.unchecked(**values, V_1=spreads[j], V_2=others))
        for k, each in enumerate(self.by_cause.values()):
            slope = theory.in_powers_of_r(theory.slopes(self.form)["b_1" if k == j else "b_2"], 1)
            gradient = steps.total(slope.unchecked(**values)[:, :, None] * slopes[k])
            variance += np.einsum("ij,ij->i", gradient @ each.fit.cov.to_numpy(), gradient)
        return variance

    def _all_at(self, times: Floats) -> pd.DataFrame:
        strata, causes = self.rows.strata, list(self.by_cause)
        length = sum(
            np.bincount(each.steps.stratum, minlength=strata.max() + 1)
            for each in self.by_cause.values()
        )
        if np.take(length, strata).sum() * len(causes) > MOST_STEPS:
            raise InputError(
                f"Rows times event times times causes come to over {MOST_STEPS:,}. Predict for "
                "fewer rows, or round the times."
            )
        found, eta = (
            np.zeros((len(self), times.size, len(causes) + 1)),
            self._compared(slice(None))[0],
        )
        for stratum, members in pd.Series(strata).groupby(strata).indices.items():
            steps_at, sizes, _, _ = self._baselines(stratum)
            passed = count_up_to(steps_at, times)
            for rows in np.array_split(
                members, min(1 + members.size * sizes.size // _BLOCK, members.size)
            ):
                scaled = compiled(hazard_step()["step"]).unchecked
                steps = self._recursion(scaled(eta=eta[:, None, rows], h=sizes[..., None]))[1]
                # Before the first step, no one has left.
                incidence = np.insert(steps.rise.cumsum(axis=1), 0, 0, axis=1)
                found[rows, :, :-1] = incidence[:, passed].T.clip(0, 1)
                found[rows, :, -1] = np.insert(steps.survival, 0, 1, axis=0)[passed].T
        return pd.DataFrame(found.reshape(-1, len(causes) + 1), columns=[*causes, "survival"])


def _explain(form: str, *curves: IncidenceCurve) -> Report:
    return Report(
        OwnWords(
            "At each event time, a cause's step is its baseline's step times this row's relative "
            "risk. Call the step of one cause h_1, and the sum of the others h_2."
        ),
        theory.one_step(form).working(),
        "So the survival S is multiplied by p, and the incidence F rises by g times the S just "
        "before. The delta method carries the variances of the steps, and of every cause's "
        "coefficients, into that of F.",
        map(_steps_shown, curves),
    )


def _steps_shown(curve: IncidenceCurve) -> Report:
    table = curve.table
    if table.empty:
        return Report(NO_EVENTS)
    middle = table.iloc[len(table) // 2]
    columns = {
        "time": table["time"],
        OwnWords("h_1"): table["hazard"],
        "S after": table["survival"],
    }
    return Report(
        Table(columns | {"F": table["estimate"], "se": table["se"]}),
        f"{curve.name}: {percent(middle['estimate'])} by time {as_given(middle['time'])}, with "
        f"limits {percent(middle['lower'])} and {percent(middle['upper'])}.",
    )
