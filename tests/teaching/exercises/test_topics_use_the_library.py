"""A topic works out nothing a second time, and uses only what a lecturer's topic could.

From each answer, follow-through and worked line, the test follows names back through the topic's
source. On the way it may meet calls, and the handling of data: adding up, rounding, taking one
count from another, and dividing by a constant. Any other arithmetic is a formula, and belongs in a
derivation. The making up of the data, the mistakes and the requirements are free.
"""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import lifestats as ls
from lifestats.teaching.exercises import topics

ASKING = {"number", "formula", "standard_error", "limit", "choice", "solution"}
NOT_FORMULAS = {"Rational", "Symbol", "ceiling"}
ALLOWED_IMPORTS = {"lifestats", "sympy", "math", "functools", "itertools", "typing"}
SOURCES = sorted(Path(topics.__path__[0]).glob("[a-z]*.py"))


def is_method(node, owner, names=None):
    """Whether the node is ``owner.name``, for one of the names if they are given."""
    is_owned = isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == owner
    return is_owned and (names is None or node.attr in names)


class Source:
    def __init__(self, text):
        self.tree, self.meanings = ast.parse(text), defaultdict(list)
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Assign):
                self.bind(node.targets[0], node.value)
            elif isinstance(node, ast.AugAssign):
                self.bind(node.target, ast.BinOp(node.target, node.op, node.value))
            elif isinstance(node, ast.comprehension | ast.For):
                self.bind(node.target, node.iter)
            elif isinstance(node, ast.FunctionDef):
                returns = (x.value for x in ast.walk(node) if isinstance(x, ast.Return))
                self.meanings[node.name] += filter(None, returns)

    def bind(self, target, value):
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for pair in zip(target.elts, value.elts, strict=True):
                self.bind(*pair)
        else:
            for name in (x.id for x in ast.walk(target) if isinstance(x, ast.Name)):
                self.meanings[name].append(value)

    def behind(self, node, seen):
        """The node and all that it is made from, back as far as the draws and earlier answers."""
        yield node
        if isinstance(node, ast.Name) and node.id not in seen:
            seen.add(node.id)
            for value in self.meanings[node.id]:
                if not any(is_method(x, "q", {"draw"}) for x in ast.walk(value)):
                    yield from self.behind(value, seen)
        elif isinstance(node, ast.Call) and is_method(node.func, "q"):
            yield node.func
        elif not isinstance(node, ast.Compare):
            for child in ast.iter_child_nodes(node):
                yield from self.behind(child, seen)

    def is_worked_out(self, node):
        """Whether it comes from the library or from an earlier answer."""
        return any(
            is_method(x, "ls") or is_method(x, "q", ASKING) for x in self.behind(node, set())
        )

    def is_formula(self, node):
        if isinstance(node, ast.Call) and any(is_method(node.func, x) for x in ("sympy", "math")):
            return node.func.attr not in NOT_FORMULAS
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return self.is_worked_out(node)
        if not isinstance(node, ast.BinOp) or isinstance(node.op, ast.BitOr):
            return False
        if isinstance(node.left, ast.List) or ast.unparse(node.right).startswith("ls.Poisson"):
            return False  # A longer list, or the library's own merging of two processes.
        is_scaled = isinstance(node.op, ast.Div) and isinstance(node.right, ast.Constant)
        return self.is_worked_out(node) or not (is_scaled or isinstance(node.op, ast.Add | ast.Sub))

    def faults(self):
        calls = [x for x in ast.walk(self.tree) if isinstance(x, ast.Call)]
        tables = (x.args[0] for x in calls if is_method(x.func, "q", {"table"}))
        data = {x for table in tables for x in self.behind(table, set())}
        for call in (x for x in calls if is_method(x.func, "q", ASKING)):
            kind = call.func.attr
            given = {"solution": call.args, "choice": []}.get(kind, call.args[1:])
            if given and not self.is_worked_out(given[0]):
                yield f"not from the library: {ast.unparse(given[0])}"
            named = [x.value for x in call.keywords if x.arg != "mistakes"]
            behind = (x for each in (*given, *named) for x in self.behind(each, set()))
            yield from (
                f"a formula: {ast.unparse(x)}"
                for x in behind
                if x not in data and self.is_formula(x)
            )


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_answers_follow_through_and_working_come_from_the_library(path):
    assert set(Source(path.read_text("utf-8")).faults()) == set()


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_only_public_names_are_used(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert {each.name for each in node.names} <= ALLOWED_IMPORTS
        if isinstance(node, ast.ImportFrom):
            assert node.module in ALLOWED_IMPORTS - {"lifestats", "sympy", "math"}
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert not is_method(node, "ls") or node.attr in ls.__all__


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("q.number('', d - y)", "not from the library: d - y"),
        ("q.formula('', 'D/Y')", "not from the library: 'D/Y'"),
        ("v = 1 - ls.rate(d, y).value; q.number('', v)", "a formula: 1 - ls.rate(d, y).value"),
        ("q.number('', ls.formulas['f'].exact(x=d * y))", "a formula: d * y"),
        ("x = q.number('', ls.f()); q.number('', ls.g(), follows=x + 1)", "a formula: x + 1"),
        ("q.number('', ls.f(), working=f'It is {math.exp(d)}')", "a formula: math.exp(d)"),
    ],
)
def test_a_second_computation_is_found(body, fault):
    assert list(Source(body).faults()) == [fault]
