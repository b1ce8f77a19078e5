"""The worked solution for a set of residuals, and the reading of their plot."""

from typing import TYPE_CHECKING

import numpy as np

from lifestats.display.numbers import counted, number, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.regression.cox import residual_theory
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.diagnostics import residual_plots, smoothing, subjects, theory
from lifestats.regression.diagnostics.reading import NO_ALARM, REMEDIES, reading
from lifestats.regression.diagnostics.residual_plots import OUTLYING
from lifestats.regression.diagnostics.residual_values import BY_COUNT, BY_EVENT, BY_INFLUENCE
from lifestats.symbolic.notation import real

if TYPE_CHECKING:
    from lifestats.regression.diagnostics.residual_sets import Residuals

_DERIVATIONS = {
    "cox-snell": theory.cox_snell,
    "martingale": theory.martingale,
    "deviance": theory.deviance,
    "schoenfeld": residual_theory.schoenfeld,
    "scaled-schoenfeld": theory.scaled_schoenfeld,
    "score": residual_theory.score_residual,
    "dfbeta": lambda: theory.influence().up_to("dfbeta"),
    "dfbetas": lambda: theory.influence().up_to("dfbetas"),
    "displacement": theory.influence,
}
_REFIT = "Check those rows for errors, and refit without them with ls.influence(fit)."
_STRAYING = 0.2  # A pointwise band misses by chance along a twentieth of its length.


def explain(found: "Residuals") -> Report:
    kind = found.kind
    if kind == "cox-snell":
        picture = _read_cox_snell(found) if found.groups is None else None
    elif kind in (*BY_INFLUENCE, "score"):
        picture = _read_influence(found)
    else:
        picture = _read_deviance(found) if kind == "deviance" else _read_smooth(found)
    return Report(
        Heading(found.name),
        _DERIVATIONS[kind]().working(),
        _worked(found),
        picture,
        _conventions(found),
        found.notes,
    )


def _worked(found: "Residuals") -> Report:
    fit, used, kind = found.fit, found.used, found.kind
    label, first = subjects.labels_of(used.index), used.columns[0]
    if kind in BY_COUNT and not found.weighted:
        observed, expected = found.counts()
        table = Table(
            label | {"events d": observed, "expected E": expected, "residual": used[first]}
        )
        row = int(np.argmax(observed > 0))
        if kind == "cox-snell":
            return Report("Each residual is the fitted H over the row's time at risk.", table)
        steps = theory.martingale() if kind == "martingale" else theory.deviance()
        shown = steps.substituted(d=int(observed[row]), E=float(number(expected[row])))
        equation = Equation(
            real(steps.steps[-1].name),
            shown,
            abs(used[first].iloc[row]) if kind == "deviance" else used[first].iloc[row],
        )
        return Report(table, f"For {next(iter(label))} {used.index[row]}:", equation)
    if kind in BY_EVENT:
        # Under a typed relative risk, the slope of its log stands for the covariate.
        likelihood, plain = fit.likelihood, fit.state.schoenfeld[:, 0]
        own = likelihood.log_risk(fit.state.beta, likelihood.covariates[likelihood.event])[1][:, 0]
        columns = {"time": found.time, "x": own, "risk set's mean": own - plain, "s": plain}
        scaled = {"scaled": used[first]} if kind != "schoenfeld" else {}
        return Report(f"For {first}:", Table(label | columns | scaled))
    matrices = "With several coefficients, V is their covariance matrix and L is a vector."
    return Report(
        matrices if kind in BY_INFLUENCE and len(fit.names) > 1 else None,
        Table(label | {name: used[name] for name in used}),
    )


def _conventions(found: "Residuals") -> str | None:
    fit, said = found.fit, []
    if isinstance(fit, CoxModel) and fit.likelihood.has_ties and fit.ties == "efron":
        said.append("As in Efron's rule, tied events bear only part of the hazard at their time.")
    if fit.sample.weights is not None:
        said.append(
            f"The residuals {'allow for' if found.weighted else 'omit'} their rows' weights."
        )
    if (
        fit.sample.response.entry is not None
        and found.groups is None
        and found.kind not in BY_EVENT
    ):
        said.append("If a subject has several rows, add them up with collapse=.")
    return " ".join(said) or None


def _read_cox_snell(found: "Residuals") -> Report:
    table = residual_plots.cox_snell_curve(found)
    misses = (table["time"] < table["lower"]) | (table["time"] > table["upper"])
    share, middle = np.average(misses, weights=table["events"]), table.iloc[len(table) // 2]
    here = (
        f"the line is outside the 95% band at {percent(share)} of the events. Half way through "
        f"them, at {number(middle['time'], 3)}, the curve is at {number(middle['estimate'], 3)}."
    )
    is_cox = isinstance(found.fit, CoxModel)
    remedy = (
        "Look for the cause with ls.functional_form and ls.ph_test."
        if is_cox
        else "Try a family whose hazard has another shape, or the Cox model."
    )
    weak = " A Cox model's baseline bends to fit the data, so this plot seldom faults it." * is_cox
    return reading(
        "the residuals' cumulative hazard follows the line of slope 1 through the origin. It "
        "wanders on the right, where few residuals are left.",
        here,
        (remedy if share > _STRAYING else NO_ALARM) + weak,
    )


def _read_smooth(found: "Residuals") -> Report:
    said, strays = [], False
    for name in found.used:
        x, label = residual_plots.horizontal(found, name)
        curve = smoothing.smooth(x, found.used[name].to_numpy(), residual_plots.weights_of(found))
        level = found.fit.params[name] if found.has_coefficient else 0.0
        lower, upper = (np.interp(x, curve.index, curve[side]) for side in ("lower", "upper"))
        share = float(np.mean((lower > level + 1e-9) | (upper < level - 1e-9)))
        strays |= share > _STRAYING
        said.append(
            f"{'' if found.is_single else f'for {name}, '}the band around the smooth misses "
            f"{number(level, 3)} at {percent(share)} of the points"
        )
    here = "; ".join(said) + "."
    if found.kind in BY_EVENT:
        height = "the coefficient" if found.has_coefficient else "0"
        holds = f"against time, the smooth is level at {height}. A slope is an effect that changes."
        return reading(
            holds, here, f"Confirm it with ls.ph_test. {REMEDIES}" if strays else NO_ALARM
        )
    holds = (
        f"against the {label.split(',')[0].lower()} or any covariate, the smooth is level at 0. "
        "The cloud itself is lopsided, since one event can put a residual no higher than 1."
    )
    remedy = "Find the covariate that is on the wrong scale with ls.functional_form."
    return reading(holds, here, remedy if strays else NO_ALARM)


def _read_deviance(found: "Residuals") -> Report:
    values = found.used["deviance"]
    early, late = int((values > OUTLYING).sum()), int((values < -OUTLYING).sum())
    return reading(
        f"the points form a level band, with about one in a hundred outside plus or minus "
        f"{OUTLYING}. Heavy censoring adds a dense strip just below 0.",
        f"of {counted(len(values), 'residual')}, {early} above {OUTLYING} (an event much sooner "
        f"than expected) and {late} below -{OUTLYING} (survival much longer).",
        _REFIT if early + late else NO_ALARM,
    )


def _read_influence(found: "Residuals") -> Report:
    used, said = found.used, []
    for name in used:
        sizes = np.abs(used[name].to_numpy())
        place, unit = int(sizes.argmax()), used.index.name or "row"
        words = (
            f"the largest is {number(used[name].iloc[place], 3)}, for {unit} {used.index[place]}"
        )
        if found.kind == "dfbetas":
            limit = residual_plots.dfbetas_limit(len(used))
            words += f", and {int((sizes > limit).sum())} lie beyond {number(limit, 3)}"
        said.append(words if found.is_single else f"for {name}, {words}")
    holds = {
        "score": "against the covariate, the points make an hourglass that is narrowest at its "
        "mean, and none stands apart.",
        "dfbeta": "every point is small beside the coefficient's standard error.",
        "dfbetas": "about one point in twenty lies beyond 2/sqrt(n), and none far beyond.",
        "displacement": "against the martingale residual, the points make a shallow cup. One that "
        "stands high above it both fits badly and has unusual covariates.",
    }
    events = subjects.events_of(found.fit).sum()
    few = " With so few events, every subject has a say." * bool(events < 10 * len(found.fit.names))
    return reading(holds[found.kind], "; ".join(said) + "." + few, _REFIT)
