"""Imports point one way."""

import ast
import sys
from pathlib import Path

import pytest

import qtc

PACKAGE = Path(qtc.__file__).parent
LAYERS = [
    ["_native", "lazy", "options", "pauli", "source", "thresholds", "tolerances", "version"],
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
    """The full name of all that a file imports. A relative name keeps its leading dots."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module or ''}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_a_later_layer():
    against = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert not any(name.startswith(".") for name in imported(path)), f"{path} has a relative import"
        others = {name.split(".")[1] for name in imported(path) if name.startswith("qtc.")} - {own}
        against += [f"{path.name} imports {other}" for other in others if RANK[other] >= RANK[own]]
    assert against == []


def foreign_imports(path):
    """What a file of the oracle must not import. A helper of the tests, or `importlib`, could bring qtc in too."""
    allowed = (sys.stdlib_module_names - {"importlib"}) | {"", "numpy", "openqasm3"}
    return [name for name in imported(path) if name.split(".")[0] not in allowed]


def test_the_oracle_shares_nothing_with_the_product():
    paths = list(Path(__file__).parents[1].joinpath("support", "oracle").rglob("*.py"))
    assert paths
    assert [f"{path.name} imports {name}" for path in paths for name in foreign_imports(path)] == []


@pytest.mark.parametrize(
    "line",
    ["import qtc", "import qtc.pauli", "from qtc import pauli", "from qtc.pauli import product", "import checking"],
)
def test_an_import_of_the_product_is_noticed(tmp_path, line):
    path = tmp_path / "module.py"
    path.write_text(f"def late():\n    {line}\n", encoding="utf-8")
    assert foreign_imports(path)
