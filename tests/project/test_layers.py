"""Each layer of bdlib imports only from those before it."""

import ast
import sys
from importlib.util import resolve_name

import pytest

# What each part may import besides itself. The closed forms and the solvers check each other, so
# they have only the two exception classes in common.
_MODELS = {"errors", "numerics", "processes", "systems"}
MAY_IMPORT = {
    "errors": set(),
    "numerics": {"errors"},
    "processes": {"errors", "numerics"},
    "systems": {"errors", "numerics", "processes"},
    "estimation": _MODELS,
    "simulation": _MODELS | {"estimation"},
    "formulas": {"errors"},
    "plots": _MODELS,
    "__init__": _MODELS | {"estimation", "simulation"},
}
# Other packages, beyond the standard library. Systems have no numerical method of their own.
MAY_USE = {
    "errors": set(),
    "numerics": {"numpy", "scipy", "sympy"},
    "processes": {"numpy", "scipy", "sympy"},
    "systems": {"numpy"},
    "estimation": {"numpy", "scipy"},
    "simulation": {"numpy", "scipy", "tqdm"},
    "formulas": {"sympy"},
    "plots": {"numpy", "sympy", "matplotlib", "matplotlib_inline"},
    "__init__": set(),
}
# These would import without an import statement, and so unseen.
_LOADERS = {"importlib", "runpy", "pkgutil"}


@pytest.fixture(scope="module")
def sources(root):
    """The text of each module, by a name such as bdlib.systems.erlang or bdlib.__init__."""
    return {
        ".".join(path.relative_to(root).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in sorted((root / "bdlib").rglob("*.py"))
    }


def imported_by(module, sources):
    """Every module named in an import statement, at any depth, and a loader if one is called."""
    for node in ast.walk(ast.parse(sources[module])):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            inner = [f"{origin}.{alias.name}" for alias in node.names]
            names = [x if {x, f"{x}.__init__"} & sources.keys() else origin for x in inner]
        else:
            names = ["importlib"] if getattr(node, "id", "") == "__import__" else []
        for name in names:
            yield f"{name}.__init__" if f"{name}.__init__" in sources else name


def breaches(sources):
    """The pairs of a module and what it should not import."""
    found = set()
    for module in sources:
        layer = module.split(".")[1]
        for name in imported_by(module, sources):
            package, *inside = name.split(".")
            if package == "bdlib":
                allowed = inside[0] in MAY_IMPORT[layer] | {layer}
            else:
                allowed = package in MAY_USE[layer] | (sys.stdlib_module_names - _LOADERS)
            if not allowed:
                found.add((module, name))
    return found


def test_every_part_has_its_place(sources):
    assert {module.split(".")[1] for module in sources} == set(MAY_IMPORT) == set(MAY_USE)


def test_the_rules_themselves_are_layers():
    order = list(MAY_IMPORT)
    assert all(MAY_IMPORT[layer] <= set(order[:place]) for place, layer in enumerate(order))


def test_no_import_goes_against_the_layers(sources):
    assert breaches(sources) == set()


def test_the_formulas_share_nothing_with_the_solvers_but_two_empty_classes(sources):
    assert MAY_IMPORT["formulas"] == {"errors"}
    assert not any("formulas" in allowed for allowed in MAY_IMPORT.values())
    kinds = {type(node) for node in ast.walk(ast.parse(sources["bdlib.errors"]))}
    assert kinds <= {ast.Module, ast.ClassDef, ast.Name, ast.Load, ast.Expr, ast.Constant}


def test_the_exact_solvers_share_nothing_with_the_closed_forms(sources):
    used = set(imported_by("bdlib.formulas.exact", sources))
    assert used & sources.keys() == {"bdlib.errors"}


def test_every_module_is_imported_from_a_public_one(sources):
    reached, pending = set(), ["bdlib.__init__", "bdlib.formulas.__init__", "bdlib.plots.__init__"]
    while pending:
        reached.add(module := pending.pop())
        pending += (set(imported_by(module, sources)) & sources.keys()) - reached
    assert {module for module in sources if not module.endswith("__init__")} <= reached


@pytest.mark.parametrize(
    ("module", "planted", "culprit"),
    [
        ("numerics.wide", "import bdlib.processes.rates", "bdlib.processes.rates"),
        ("processes.wait", "def f():\n from bdlib.systems import base", "bdlib.systems.base"),
        ("systems.erlang", "from ..estimation import Estimate", "bdlib.estimation"),
        ("systems.erlang", "from .. import plots", "bdlib.plots.__init__"),
        ("systems.erlang", "def f():\n from scipy import optimize", "scipy"),
        ("plots._graph", "from bdlib import MarkovChain", "bdlib.__init__"),
        ("plots.__init__", "import bdlib as bd", "bdlib.__init__"),
        ("formulas.exact", "if X:\n from ..numerics.exact import Exact", "bdlib.numerics.exact"),
        ("formulas.checker", "import numpy", "numpy"),
        ("processes.balance", "from bdlib.formulas import get", "bdlib.formulas.__init__"),
        ("numerics.wide", "__import__('bdlib.plots')", "importlib"),
    ],
)
def test_a_planted_import_is_caught(sources, module, planted, culprit):
    module = f"bdlib.{module}"
    emptied = dict.fromkeys(sources, "")
    assert breaches(emptied | {module: planted}) == {(module, culprit)}
