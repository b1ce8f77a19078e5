"""Set an exam: papers, solutions, a blank answer sheet and the key.

lifestats exam --topics kaplan-meier,constant-hazard --seed 40917 --out mock
lifestats exam --topics kaplan-meier,my_topic.py --seed 40917 --students class.csv --out final
"""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    about = "a question from each: names (see lifestats exercise) or .py files"
    parser.add_argument("--topics", metavar="A,B", required=True, help=about)
    about = "fixes every paper, so choose one that cannot be guessed"
    parser.add_argument("--seed", metavar="N", type=int, required=True, help=about)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write")
    parser.add_argument("--students", metavar="FILE", help="a class list, for one variant each")
    parser.add_argument("--title", default="Examination", help="default: Examination")
    every = "markdown,latex,html,notebook"
    parser.add_argument("--formats", metavar="A,B", default=every, help=f"default: {every}")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier exam in DIR")
    reading = parser.add_argument_group("reading the class list (needed only where it is unclear)")
    reading.add_argument("--student-column", metavar="HEADING", help="what tells students apart")
    reading.add_argument("--sheet", metavar="NAME", help="a sheet's name, or its number from 1")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250")


def run(options: argparse.Namespace) -> None:
    from lifestats.teaching.papers import set_exam

    print(set_exam(**{name: value for name, value in vars(options).items() if name != "run"}))
