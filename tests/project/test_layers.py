"""Imports point one way, and every folder is small and says what it holds.

Every import counts, those inside functions and under TYPE_CHECKING too.
"""

import ast
import functools
import graphlib
import sys
from collections import Counter
from pathlib import Path

import pytest

import qtc

PACKAGE = Path(qtc.__file__).parent
TESTS = Path(__file__).parents[1]
MOST_MODULES = 16  # in one folder, besides its __init__.py

# The parts of each package, from the bottom up. A part imports only from those before it, so the parts that share
# a string do not import each other.
ORDER = {
    "qtc": [
        "_native sdks version", "base", "frontend", "ir", "typing", "pipeline", "backends libraries", "driver",
        "comparing guest", "api lsp", "cli", "__init__ __main__",
    ],
    "qtc.typing": [
        "effort", "config", "boolean", "counting", "classical", "algebra", "state", "dataflow", "printing", "claims",
        "interpret", "queries replay", "pathsum", "equivalence", "faults", "probability", "provers",
    ],
    "qtc.ir.lower": ["base", "fastpaths", "expressions", "statements", "program stim"],
    "qtc.backends": ["report", "rewrite", "emit picture"],
}  # fmt: skip
RANKS = {
    package: {part: rank for rank, layer in enumerate(layers) for part in layer.split()}
    for package, layers in ORDER.items()
}
PATHS = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imported(path):
    """The full name of all that a file imports. A relative name keeps its leading dots."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module or ''}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def is_within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def module_of(name):
    """The module of qtc that an imported name is, or is defined in."""
    if is_within(name, "qtc._native"):
        return "qtc._native"
    for module in (name, f"{name}.__init__"):
        if module in PATHS:
            return module
    return module_of(name.rpartition(".")[0])


@functools.cache
def names_in(module):
    return sorted(set(imported(PATHS[module])))


@functools.cache
def import_graph():
    return {module: sorted({module_of(n) for n in names_in(module) if is_within(n, "qtc")}) for module in PATHS}


def part_of(module, package):
    return module.removeprefix(f"{package}.").partition(".")[0]


def points_up(module, other):
    for package, ranks in RANKS.items():
        if is_within(module, package) and is_within(other, package):
            own, theirs = part_of(module, package), part_of(other, package)
            # A package's __init__.py stands above its parts.
            if own != theirs and ranks.get(theirs, len(ranks)) >= ranks.get(own, len(ranks)):
                return True
    return False


@pytest.mark.parametrize("package", ORDER)
def test_every_part_has_its_place_in_the_order(package):
    parts = {part_of(module, package) for module in PATHS if is_within(module, package)}
    assert parts - {"__init__"} == RANKS[package].keys() - {"__init__", "_native"}


@pytest.mark.slow
def test_no_import_is_relative():
    assert [module for module in PATHS if any(name.startswith(".") for name in names_in(module))] == []


def test_no_module_imports_a_later_layer():
    graph = import_graph()
    assert [
        f"{module} imports {other}" for module in graph for other in graph[module] if points_up(module, other)
    ] == []


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ("qtc.ir.ops", "qtc.typing.effort"),
        ("qtc.typing.claims.judge", "qtc.typing.interpret.interpreter"),
        ("qtc.ir.lower.base.context", "qtc.ir.lower.program"),
        ("qtc.backends.report.assemble", "qtc.backends.rewrite.fixes"),
    ],
)
def test_an_import_that_points_up_is_noticed(lower, upper):
    assert points_up(lower, upper)
    assert not points_up(upper, lower)


def test_no_modules_import_each_other_in_a_circle():
    circle = []
    try:
        graphlib.TopologicalSorter(import_graph()).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
    assert not circle, " imports ".join(reversed(circle))


def test_only_lowering_knows_the_parser():
    """So that a second front end can build the IR and have it checked."""
    behind = [m for m in PATHS if is_within(m, "qtc.ir", "qtc.typing") and not is_within(m, "qtc.ir.lower")]
    parser = ("qtc.frontend", "qtc.ir.lower", "openqasm3", "antlr4")
    assert behind
    assert [
        f"{module} imports {name}" for module in behind for name in names_in(module) if is_within(name, *parser)
    ] == []


def python_files():
    return [*PATHS.values(), *TESTS.rglob("*.py")]


def test_no_folder_has_too_many_modules():
    sizes = Counter(path.parent for path in python_files() if path.name != "__init__.py")
    # The oracle is one flat package, apart from the product.
    del sizes[TESTS / "support" / "oracle"]
    assert {folder: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def says_what_it_holds(folder):
    paths = [path for path in (folder / "__init__.py", folder / "conftest.py") if path.exists()]
    return any(ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) for path in paths)


def test_every_folder_says_what_it_holds():
    assert [folder for folder in {path.parent for path in python_files()} if not says_what_it_holds(folder)] == []


def foreign_imports(path):
    """What a file of the oracle must not import. A helper of the tests, or `importlib`, could bring qtc in too."""
    allowed = (sys.stdlib_module_names - {"importlib"}) | {"", "numpy", "openqasm3"}
    return [name for name in imported(path) if name.split(".")[0] not in allowed]


def test_the_oracle_shares_nothing_with_the_product():
    paths = list(TESTS.joinpath("support", "oracle").rglob("*.py"))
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
