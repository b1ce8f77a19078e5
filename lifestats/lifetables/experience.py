"""Reading an experience, which is deaths with their exposure by age, however it is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.lifetables.ages import DEFINITIONS, STARTS, Ages, read_ages
from lifestats.lifetables.crude import ESTIMATORS, CrudeRates
from lifestats.lifetables.frames import missing_columns, mortality_columns
from lifestats.lifetables.theory import estimation as theory


@checks_types
def crude_rates(
    deaths: Any,
    exposure: Any = None,
    *,
    initial_exposure: Any = None,
    estimator: str | None = None,
    ages: Any = None,
    first_age: float | None = None,
    abridged: bool = False,
    age_definition: str | None = None,
    columns: Mapping[str, str] | None = None,
    level: float = 0.95,
) -> CrudeRates:
    """Estimate mortality at each age from deaths and central `exposure`, or `initial_exposure`.

    The first argument may instead be a frame with those columns and age, or the result of
    `exact_exposure` or `census_exposure`. `estimator` is ``"poisson"`` (the default),
    ``"actuarial"`` or ``"binomial"`` (the default with initial exposure alone). `age_definition`
    is ``"last"``, ``"nearest"``, ``"next"`` or ``"calendar"``.

    >>> crude_rates([10], [95], estimator="actuarial").table["q"].tolist()
    [0.1]
    """
    if hasattr(deaths, "as_frame"):
        if age_definition not in (None, deaths.age_definition):
            raise InputError(
                f"These deaths and exposures are by {DEFINITIONS[deaths.age_definition]}. "
                "Leave age_definition out."
            )
        age_definition, deaths = deaths.age_definition, deaths.as_frame()
    if isinstance(deaths, pd.DataFrame | Mapping):
        if exposure is not None or initial_exposure is not None:
            raise InputError('With a table, name its columns so: columns={"exposure": "years"}.')
        found = mortality_columns(deaths, columns)
        if "deaths" not in found or not found.keys() & {"exposure", "initial_exposure"}:
            raise missing_columns(deaths, "age, deaths, and exposure or initial_exposure")
        if "age" not in found and ages is None and first_age is None:
            raise missing_columns(deaths, "a column of ages")
        deaths, exposure, initial_exposure = map(
            found.get, ("deaths", "exposure", "initial_exposure")
        )
        ages = found.get("age") if ages is None else ages
    if exposure is None and initial_exposure is None:
        raise InputError("Give the exposure (years lived) or initial_exposure beside the deaths.")
    if np.isscalar(deaths):
        deaths, exposure, initial_exposure = (
            [each] if np.isscalar(each) else each for each in (deaths, exposure, initial_exposure)
        )
    rows = read_ages(deaths, "number of deaths", ages, first_age, abridged)
    validation.same_length(deaths=deaths, exposure=exposure, initial_exposure=initial_exposure)
    default = "binomial" if exposure is None else "poisson"
    estimator = validation.choice(estimator or default, "estimator", ESTIMATORS)
    definition = validation.choice(age_definition or "last", "definition of age", STARTS)
    counts = rows.amounts(deaths, "number of deaths")
    central, initial, notes = _exposures(rows, counts, exposure, initial_exposure, estimator)
    crude = CrudeRates(
        rows, counts, central, initial, estimator, definition, confidence(level), notes
    )
    if estimator != "poisson":
        crude.refuse_excess_deaths(estimator, "Check the row, or use the Poisson estimator.")
    return crude


def _exposures(
    ages: Ages, deaths: Floats, central: Any, initial: Any, estimator: str
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Both kinds of exposure, the one that was not given being worked out from the other."""
    central = None if central is None else ages.amounts(central, "exposure")
    initial = None if initial is None else ages.amounts(initial, "initial exposure")
    for given in (each for each in (central, initial) if each is not None):
        cause = "there are deaths ({}) but no exposure"
        ages.refuse(
            (deaths > 0) & (given == 0), cause, "Correct the exposure, or the deaths.", deaths
        )
        if not given.any():
            raise InputError("There is no exposure at any age, so there are no rates. Add data.")
    notes: tuple[str, ...] = ()
    if central is None:
        cause = "there are more deaths ({}) than initial exposure ({})"
        ages.refuse(deaths > initial, cause, "Correct one of them.", deaths, initial)
        central = theory.central_exposure().compiled(d=deaths, E_0=initial, n=ages.widths)
        notes = ("Central exposure was worked out by giving each death half the interval.",)
    elif initial is None:
        initial = theory.initial_exposure().compiled(d=deaths, E_c=central, n=ages.widths)
        if estimator == "binomial":
            notes = (
                "With no initial exposure given, this is the same as the actuarial estimator.",
            )
    else:
        cause = "the initial exposure ({}) is less than the central exposure ({}) allows"
        remedy = "Check that the two have not changed places."
        ages.refuse(initial * ages.widths < central * (1 - 1e-9), cause, remedy, initial, central)
    return central, initial, notes


def as_crude(given: Any) -> CrudeRates:
    """Crude rates as they are, or from a frame or an exposure calculation."""
    if isinstance(given, CrudeRates):
        return given
    if isinstance(given, pd.DataFrame | Mapping) or hasattr(given, "as_frame"):
        return crude_rates(given)
    raise InputError(
        "Give the experience as a table with columns age, deaths and exposure, or as "
        f"ls.crude_rates(deaths, exposure, first_age=...), not as {type(given).__name__}."
    )


def usual_model(crude: CrudeRates) -> str:
    """The distribution of deaths that goes with the crude rates' estimator."""
    return "poisson" if crude.estimator == "poisson" else "binomial"


def refuse_open_row(crude: CrudeRates) -> None:
    if crude.ages.is_open:
        raise InputError(
            "The last row is open, so it belongs to no one age. Leave it out, with between() or "
            "--ages."
        )
