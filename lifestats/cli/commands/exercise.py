"""Set an exam-style question, mark your answers to it, or show its solution.

lifestats exercise                                  lists the topics
lifestats exercise kaplan-meier --seed 7
lifestats exercise kaplan-meier --seed 7 --answer b=35/66 --answer d=31
lifestats exercise kaplan-meier --seed 7 --solution
lifestats exercise my_topic.py --audit              tries your own topic on many seeds
"""

import argparse

from lifestats.cli.assignments import assignments
from lifestats.cli.output import FORMATS, show
from lifestats.errors import InputError

_AUDITED_SEEDS = 50


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topic", metavar="TOPIC", nargs="?", help="a name, or a topic's .py file")
    parser.add_argument("--seed", metavar="N", type=int, help="which variant; default: a new one")
    one = parser.add_mutually_exclusive_group()
    one.add_argument("--solution", action="store_true", help="add the worked solution")
    about = "an answer to be marked; may be repeated"
    one.add_argument("--answer", metavar="PART=TEXT", action="append", help=about)
    one.add_argument(
        "--audit", action="store_true", help="look for faults in the topic; exit 1 if any"
    )
    parser.add_argument("--format", choices=FORMATS, default="text", help="default: text")


def run(options: argparse.Namespace) -> int:
    from lifestats.teaching.exercises import exercise
    from lifestats.teaching.exercises.audit import audit
    from lifestats.teaching.exercises.finding import TopicList
    from lifestats.teaching.exercises.tasks import Solved

    options.brief = not options.solution
    if options.topic is None:
        if options.solution or options.answer or options.audit or options.seed is not None:
            raise InputError("Name a topic. To see the list, run: lifestats exercise")
        show(TopicList(), options)
    elif options.audit:
        first = options.seed or 0
        faults = audit(options.topic, range(first, first + _AUDITED_SEEDS), in_full=_AUDITED_SEEDS)
        print("\n".join(faults) or f"No fault was found in {_AUDITED_SEEDS} seeds.")
        return 1 if faults else 0
    elif options.answer:
        if options.seed is None:
            raise InputError("Say which question you answered: add the --seed from its heading.")
        task = exercise(options.topic, seed=options.seed)
        show(task.mark(assignments(options.answer, "--answer")), options)
    else:
        task = exercise(options.topic, seed=options.seed)
        show(Solved(task) if options.solution else task, options)
    return 0
