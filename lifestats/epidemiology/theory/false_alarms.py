"""How many of a screening test's positives are well."""

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("false-alarms")
def false_alarms() -> Derivation:
    ill, well, positives = positive("PPV W n")
    work = Working("The false alarms among the positives", domains={"PPV": UNIT})
    reason = "Of those who test positive a share PPV is ill, and all the others, W, are well."
    share = work.solve("W", ill + well, 1, well, reason)
    work.derive("E", positives * share, "So among n positives, expect:", lambda each: each)
    return work.finish()
