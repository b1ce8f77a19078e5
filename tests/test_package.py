import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import lifestats as ls

PACKAGE = Path(ls.__file__).parent
FLOORS = {
    "errors": 0,
    "display": 1,
    "data": 2,
    "symbolic": 2,
    "inference": 3,
    "teaching": 5,
    "cli": 6,
}
TOPIC = 4


def test_every_public_name_loads_and_has_one_home():
    names = [name for each in ls._FOLDERS for name in import_module(f"lifestats.{each}").__all__]
    assert len(names) == len(set(names))
    assert all(getattr(ls, name).__doc__ for name in ls.__all__)


def test_shared_options_have_one_form_in_every_function():
    usual = {"level": 0.95, "weights": None, "executor": None, "replicates": 1000}
    odd = set()
    for name in ls.__all__:
        if inspect.isfunction(function := getattr(ls, name)):
            for option, given in inspect.signature(function).parameters.items():
                is_usual = given.kind == given.KEYWORD_ONLY and given.default == usual.get(option)
                if option in usual and not is_usual:
                    odd.add((name, option))
    assert odd == {("logrank", "weights")}  # There, the word names the kind of test.


def test_editors_are_told_of_every_folder():
    listed = re.findall(r"from lifestats\.([\w.]+) import \*", Path(ls.__file__).read_text())
    assert listed == sorted(ls._FOLDERS)


def test_imports_point_down_and_topics_form_no_circle():
    from graphlib import TopologicalSorter

    needs = {}
    for path in PACKAGE.glob("*/**/*.py"):
        folder = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("lifestats."):
                used = node.module.split(".")[1]
                assert FLOORS.get(used, TOPIC) <= FLOORS.get(folder, TOPIC), (path, used)
                needs.setdefault(folder, set()).update({used} - {folder})
    TopologicalSorter(needs).prepare()
