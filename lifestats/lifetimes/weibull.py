"""The Weibull's parameters, as different books and programs write them."""

import math
from collections.abc import Mapping
from typing import Any

from lifestats.data.options import checks_types
from lifestats.data.validation import choice, scalar
from lifestats.errors import InputError
from lifestats.lifetimes.theory.families import WEIBULL_FORMS, weibull_conversion
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.notation import Domain, by_name, name_of


@checks_types
def convert_weibull(
    parameters: Mapping[str, Any], *, to: str, source: str = "rate"
) -> dict[str, float]:
    """Weibull parameters in another form. Each form is named by its cumulative hazard:

    - ``"rate"``, this package's: ``(lambda*t)^kappa``
    - ``"scale"``, also R's ``dweibull``: ``(t/scale)^shape``
    - ``"scipy"``, for ``weibull_min``: ``(t/scale)^c``
    - ``"survreg"``, R's log-linear form: ``exp((log(t) - intercept)/scale)``
    - ``"proportional-hazards"``: ``a*t^kappa``

    >>> convert_weibull({"lambda": 0.25, "kappa": 2}, to="scipy")
    {'c': 2.0, 'scale': 4.0}
    """
    forms = (choice(each, "form of the Weibull", WEIBULL_FORMS) for each in (source, to))
    derivation = weibull_conversion(*forms)
    symbols = {name: each for name, each in by_name(derivation["H"]).items() if name != "t"}
    given = {name_of(name): value for name, value in parameters.items()}
    if set(given) != set(symbols):
        raise InputError(
            f"The {source} form has the parameters {' and '.join(symbols)}. Give just those."
        )
    values = {
        name: scalar(given[name], f"value of {name}", Domain.of(each).lower)
        for name, each in symbols.items()
    }
    converted = {
        each.name: float(compiled(each.expression)(**values)) for each in derivation.steps[2:]
    }
    for name, value in converted.items():
        if not math.isfinite(value) or (not value and name != "intercept"):
            raise InputError(
                f"In that form, {name} is too extreme to be stored. Change the units of time."
            )
    return converted
