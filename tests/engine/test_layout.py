"""The engine's folders import one way, and through each other's front doors."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import skfda_mixrhlp

ROOT = Path(skfda_mixrhlp.__file__).parent
ORDER = [
    "runtime",
    "data",
    "shapes",
    "paper",
    "cycles",
    "decision",
    "monitoring",
    "retired",
]


def imports():
    """Yield each importing folder and the module that it imports, as tuples."""
    for path in ROOT.rglob("*.py"):
        folder = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                name = "." * node.level + (node.module or "")
                whole = resolve_name(name, ".".join(["package", *folder]))
                yield folder, tuple(whole.split(".")[1:])


def test_arrows_point_one_way():
    inside = [(own, used) for own, used in imports() if own[:1] == ("_engine",)]
    assert {own[1] for own, _ in inside} == set(ORDER)
    for own, used in inside:
        if used != ("_typing",):
            assert used[0] == "_engine", (own, used)
            assert ORDER.index(used[1]) <= ORDER.index(own[1]), (own, used)


def test_other_folders_use_only_what_a_folder_exports():
    for own, used in imports():
        if used[:1] == ("_engine",) and own[:2] != used[:2]:
            assert len(used) == 2, (own, used)
