"""No modules import each other in a circle, not even for annotations."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skfda_mixrhlp

ROOT = Path(skfda_mixrhlp.__file__).parent


def imported_modules(path):
    """Yield each of the package's modules that a file imports, as a tuple of names."""
    package = ".".join(["package", *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:  # it may be a module too
                yield (*module.split(".")[1:], alias.name)


@pytest.mark.parametrize("folder", ["", "_input", "_input/containers", "_input/times"])
def test_the_files_and_subfolders_of_a_folder_import_one_way(folder):
    prefix = Path(folder).parts
    graph = defaultdict(set)
    for path in (ROOT / folder).rglob("*.py"):
        importer = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        for module in imported_modules(path):
            if module[: len(prefix)] == prefix:
                graph[importer] |= {module[len(prefix)]} - {importer}
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle
