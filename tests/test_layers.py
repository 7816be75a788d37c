"""Imports point one way."""

import ast
from pathlib import Path

import qtc

PACKAGE = Path(qtc.__file__).parent
LAYERS = [
    ["_native", "lazy", "options", "pauli", "source", "version"],
    ["diagnostics"],
    ["frontend"],
    ["ir"],
    ["typing"],
    ["pipeline"],
    ["backends"],
    ["driver"],
    ["api", "batch"],
    ["cli", "__init__"],
    ["__main__"],
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_a_later_layer():
    against = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        others = {name.split(".")[1] for name in imported(path) if name.startswith("qtc.")} - {own}
        against += [f"{path.name} imports {other}" for other in others if RANK[other] >= RANK[own]]
    assert against == []


def test_the_oracle_shares_nothing_with_the_product():
    paths = list(Path(__file__).with_name("oracle").glob("*.py"))
    assert paths
    assert not [path.name for path in paths if "qtc" in path.read_text(encoding="utf-8").partition("import")[2].split()]
