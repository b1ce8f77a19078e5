"""The deviance residual with its sign."""

from lifestats.regression.diagnostics.theory import deviance, martingale
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("signed-deviance-residual")
def signed_deviance() -> Derivation:
    work = Working("The deviance residual, with its sign")
    size = work.include(deviance())
    excess = work.define("M", martingale().result, "The martingale residual gives the sign.")
    work.derive("r_D", size * excess / abs(excess), "Put the two together.", lambda each: each)
    return work.finish()
