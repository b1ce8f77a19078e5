"""A fitted parametric regression."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.coding import new_frame, strata_of
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table, Text
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.inference.delta import propagate
from lifestats.inference.results import Estimate
from lifestats.lifetimes import observations
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.theory import censoring
from lifestats.lifetimes.theory.functions import t
from lifestats.regression.centring import CentredFit
from lifestats.regression.contrasts import ratio_frame
from lifestats.regression.parametric import theory
from lifestats.regression.parametric.baseline import Baseline
from lifestats.regression.parametric.predictions import Predictions
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation

if TYPE_CHECKING:
    from lifestats.regression.diagnostics.residual_sets import Residuals

_MOST_ROWS_SHOWN = 12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ParametricFit(CentredFit):
    """`params` has the coefficients, and then the baseline's parameters under their own names."""

    baseline: Baseline = field(repr=False)

    @property
    def model(self) -> Lifetime:
        """The baseline's family."""
        return self.baseline.model

    @property
    def derivation(self) -> Derivation:
        """The steps from the baseline to a subject's hazard and survival."""
        return self.baseline.functions

    def predict(self, rows: Any, *, level: float = 0.95) -> Predictions:
        """A survival curve for each new row, with its quantiles, mean and hazard."""
        strata = strata_of(rows, self.sample, self.baseline.strata)
        return self._predictions(rows, self.baseline, np.array(self.baseline.places)[strata], level)

    def residuals(self, kind: str = "martingale", **options: Any) -> "Residuals":
        """The ``"cox-snell"``, ``"martingale"`` or ``"deviance"`` residuals."""
        from lifestats.regression.diagnostics.residual_sets import residuals

        return residuals(self, kind, **options)

    def plot_diagnostics(self) -> Any:
        """The usual panel of diagnostic plots, as an array of Axes."""
        from lifestats.regression.diagnostics.panel import plot_diagnostics

        return plot_diagnostics(self)

    def _predictions(self, rows: Any, baseline: Baseline, places: Any, level: float) -> Predictions:
        columns, predictors = self._predictors(rows)
        return Predictions(
            baseline=baseline,
            centred=self.centred,
            columns=columns,
            predictors=predictors,
            places=places + columns.shape[1],
            labels=new_frame(rows).index,
            level=level,
            end=float(self.sample.response.exit.max()),
            time_label=self.sample.time_label,
        )

    def _form(self) -> tuple[str, Derivation]:
        found = theory.log_linear(self.model.derivation)
        if found is None or self.baseline.kind != theory.ACCELERATED:
            raise InputError(
                "The form log T = alpha + gamma x + sigma e is for an accelerated-life fit of an "
                "exponential, Weibull, log-logistic or log-normal model. Read `params` instead."
            )
        return found

    def _of_baseline(self, function: sympy.Expr, stratum: int) -> tuple[float, Any]:
        """A function of one stratum's centred baseline, and its slope in every parameter."""
        centred, symbols = self.centred, self.model.parameters
        places = [len(self.design.names) + each for each in self.baseline.places[stratum]]
        values = dict(zip(self.model.domains, centred.optimum.estimate[places], strict=True))
        spread, slopes = centred.covariance[np.ix_(places, places)], np.zeros(len(self.params))
        value, slopes[places], _ = propagate(function, symbols, spread, **values)
        return float(value), slopes

    def _with_errors(self, rows: dict[str, tuple[float, Any]]) -> pd.DataFrame:
        spread = self.centred.covariance
        found = [(value, np.sqrt(slopes @ spread @ slopes)) for value, slopes in rows.values()]
        return pd.DataFrame(found, pd.Index(rows, name="term"), ["estimate", "se"], dtype=float)

    def log_linear(self) -> pd.DataFrame:
        """The fit as log T = alpha + gamma x + sigma e, in the rows that R's ``survreg`` prints.

        They are ``Intercept``, each coefficient and ``log(scale)``, with estimates and errors.
        """
        form, strata, width = self._form()[1], self.baseline.strata, len(self.design.names)
        tags = [""] if strata is None else [f"[{each}]" for each in strata.labels]
        centre, coefficients = self.centred.centre, self.params.to_numpy()[:width]
        rows = {}
        for stratum, tag in enumerate([""] if self.baseline.shared else tags):
            value, slopes = self._of_baseline(form["alpha"], stratum)
            slopes[:width] = -centre
            rows[f"Intercept{tag}"] = value - centre @ coefficients, slopes
        for name, unit in zip(self.effects, np.eye(len(self.params)), strict=False):
            rows[name] = self.params[name], unit
        for stratum, tag in enumerate(tags if form["sigma"].free_symbols else []):
            rows[f"log(scale){tag}"] = self._of_baseline(sympy.log(form["sigma"]), stratum)
        return self._with_errors(rows)

    def _only(self, prefix: str) -> Any:
        table = self.log_linear()
        if self.baseline.strata is not None and prefix not in table.index:
            raise InputError("Each stratum has its own. See log_linear() for them all.")
        return table.loc[prefix] if prefix in table.index else (0.0, 0.0)

    @property
    def intercept(self) -> Estimate:
        """The alpha of the log-linear form, which is ``survreg``'s intercept."""
        return Estimate.normal(*self._only("Intercept"), name="Intercept")

    @property
    def scale(self) -> Estimate:
        """The sigma of the log-linear form, which is ``survreg``'s scale."""
        value, se = self._only("log(scale)")
        return Estimate.ratio(float(np.exp(value)), se, name="Scale")

    def hazard_ratios(self, *, level: float = 0.95) -> pd.DataFrame:
        """The table of `ratios` for hazards. An accelerated life has them only if it is Weibull."""
        return self._ratios_of(theory.PROPORTIONAL, level)

    def time_ratios(self, *, level: float = 0.95) -> pd.DataFrame:
        """The table of `ratios` for times. Proportional hazards have them only if Weibull."""
        return self._ratios_of(theory.ACCELERATED, level)

    def _ratios_of(self, kind: str, level: float) -> pd.DataFrame:
        if kind == self.baseline.kind:
            return self.ratios(level=level)
        function = theory.other_coefficient(self.model.derivation, self.baseline.kind).result
        varies = self.baseline.strata is not None and function.has(*self.model.parameters)
        if function.has(t) or varies:
            raise InputError(
                f"In this fit those ratios change with {'the stratum' if varies else 'time'}: only "
                f"a Weibull model with one shape has both kinds. Fit the {kind} model instead."
            )
        (given,) = function.free_symbols - set(self.model.parameters)
        factor, by_baseline = self._of_baseline(function.diff(given), 0)
        table = self._with_errors(
            {
                name: (factor * self.params[name], self.params[name] * by_baseline + factor * unit)
                for name, unit in zip(self.effects, np.eye(len(self.params)), strict=False)
            }
        )
        return ratio_frame(table["estimate"].to_numpy(), table["se"].to_numpy(), level, table.index)

    def _tally(self) -> str:
        upper, weights = observations.bounds(self.sample)[1], observations.weights_of(self.sample)
        events = counted(weights[np.isfinite(upper)].sum(), "event")
        return f"{counted(self.observations, 'subject')}, {events}."

    def _subjects(self, steps: Derivation) -> Report | None:
        """Each subject's terms at the estimates, where there are few and all are of one form."""
        sample, centred, response = self.sample, self.centred, self.sample.response
        is_plain = getattr(response, "event", None) is not None and response.entry is None
        if len(sample) > _MOST_ROWS_SHOWN or not is_plain or self.baseline.strata is not None:
            return None
        if response.right_truncation is not None or sample.weights is not None:
            return None
        width, (eta, *own) = len(self.design.names), self.baseline.symbols
        columns = self.design.columns - (0 if centred.moves else centred.centre)
        predictor = columns @ self.params.to_numpy()[:width]
        predictor += 0 if self.design.offset is None else self.design.offset
        d = censoring.event_flag(steps["h"], steps["H"]).name
        shown = {"t": response.time, d: response.event.astype(int), eta.name: predictor}
        values = dict(zip((each.name for each in own), self.params.iloc[width:], strict=True))
        shown |= {name: compiled(steps[name])(**shown, **values) for name in ("l", "U", "I")}
        return Report(
            "At the estimates, the subjects' terms are:",
            Table({OwnWords(name): column for name, column in shown.items()}),
            f"The column l adds to the log-likelihood, {number(self.loglik, 7)}.",
        )

    def _likelihood(self) -> Report:
        baseline = self.baseline
        steps = theory.slopes(self.model.derivation, baseline.kind)
        kinds = {part.kind for part in observations.divide(self.model, self.sample)}
        kinds |= {{"l_cutoff": "l_left", "l_window": "l_interval"}.get(each, "") for each in kinds}
        more = censoring.contributions(baseline.functions).steps
        others = Derivation("", tuple(step for step in more if step.name in kinds))
        return Report(
            Heading("The likelihood of one subject"),
            steps.working(without=[step.name for step in baseline.functions.steps]),
            Report("These data also need the following terms.", others.working())
            if others.steps
            else None,
            "The baseline's parameters are differentiated in the same way, and Newton's method "
            "moves them all together until every score is zero.",
            self._subjects(steps),
        )

    def _other_forms(self) -> Report:
        blocks: list[Any] = []
        kind, functions = self.baseline.kind, self.model.derivation
        if kind == theory.ACCELERATED and (found := theory.log_linear(functions)):
            blocks += [
                Heading("As a linear model for log time"),
                Text(
                    OwnWords(f"log T = alpha + gamma x + sigma e, where e is standard {found[0]}"),
                    *(OwnWords(", the intercept alpha is "), found[1]["alpha"]),
                    *(OwnWords(" and the scale sigma is "), found[1]["sigma"]),
                    ". These are the figures that R's survreg prints:",
                ),
                Table.of(self.log_linear(), index="term"),
            ]
        conversion = theory.other_coefficient(functions, kind)
        if self.effects and self.baseline.strata is None and not conversion.result.has(t):
            is_accelerated = kind == theory.ACCELERATED
            table = self.hazard_ratios() if is_accelerated else self.time_ratios()
            blocks += [
                Heading(f"The same fit as {'hazard' if is_accelerated else 'time'} ratios"),
                conversion.working(),
                Table.of(table.drop(columns="p_value"), index="term"),
            ]
        return Report(blocks)

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            self._tally(),
            self.derivation.working(),
            self._likelihood(),
            super().explain(),
            self._other_forms(),
        )
