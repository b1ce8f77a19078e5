"""From the number that the analysis needs to the number to recruit, before rounding up."""

from sympy import factor

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working
from lifestats.trials.theory.designs import event_chance


@formula("sample-size-withdrawal")
def withdrawal() -> Derivation:
    needed, recruited, share = positive("n N w")
    work = Working("Allowing for withdrawal", domains={"w": UNIT})
    reason = "Of N recruits, a share w is expected to withdraw. So many stay:"
    staying = work.assume("m", recruited - share * recruited, reason)
    work.solve("N", staying, needed, recruited, "Those who stay must be the n that are needed.")
    return work.finish()


@formula("event-chance-from-survival")
def chance_from_survival() -> Derivation:
    return event_chance("survival")


@formula("subjects-from-events")
def subjects_from_events() -> Derivation:
    size, ratio, chance, events = positive("n r P D")
    work = Working("The subjects who give enough events", domains={"P": UNIT})
    reason = "The groups have n and r n subjects, and a share P of them all has the event."
    expected = work.assume("E", (size + ratio * size) * chance, reason)
    work.solve("n", expected, events, size, "These must be the D events that are needed.", factor)
    return work.finish()
