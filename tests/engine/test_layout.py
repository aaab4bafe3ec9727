"""The engine's folders import one way, and only what the others export."""

import re
from functools import cache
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
    "logs",
    "decision",
    "monitoring",
    "retired",
]


@cache
def imports():
    """List each importing folder and the module that it imports, as tuples."""
    pairs = []
    for path in ROOT.rglob("*.py"):
        folder = path.relative_to(ROOT).parts[:-1]
        for name in re.findall(
            r"^ *from (\.\S*) import", path.read_text("utf-8"), re.M
        ):
            whole = resolve_name(name, ".".join(["package", *folder]))
            pairs.append((folder, tuple(whole.split(".")[1:])))
    return pairs


def test_arrows_point_one_way():
    inside = [
        (importer, used) for importer, used in imports() if importer[:1] == ("_engine",)
    ]
    assert {importer[1] for importer, _ in inside} == set(ORDER)
    for importer, used in inside:
        if used != ("_typing",):
            assert used[0] == "_engine", (importer, used)
            assert ORDER.index(used[1]) <= ORDER.index(importer[1]), (importer, used)


def test_other_folders_use_only_what_a_folder_exports():
    for importer, used in imports():
        if used[:1] == ("_engine",) and importer[:2] != used[:2]:
            assert len(used) == 2, (importer, used)
