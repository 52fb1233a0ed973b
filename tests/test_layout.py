"""Imports run one way, between the packages and inside each, and reach for nothing private."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter

import pytest

from support import ROOT

FOLDERS = {
    "ondol_node": "firmware",
    "ondol_models": "models",
    "ondol_gateway": "gateway",
    "ondol_dashboards": "dashboards",
    "ondol_hil": "hil",
    "ondol": "cli",
}
PACKAGES = list(FOLDERS)
# The last holds only a name that a released manual shows.
GATEWAY_ROWS = [
    "site",
    "store",
    "mqtt",
    "logs",
    "nodes",
    "control",
    "energy",
    "findings",
    "commissioning",
    "integrations",
    "web",
    "service",
    "install",
]
SQL = re.compile(
    r"\b(SELECT\b.*\b(FROM|\()|(INSERT|REPLACE)\b.* INTO|UPDATE \w+ SET|DELETE FROM|CREATE (TABLE|INDEX)|PRAGMA)\b",
    re.DOTALL,
)


@cache
def modules(package):
    """Each module's syntax tree, by its dotted name."""
    folder = ROOT / FOLDERS[package]
    trees = {
        ".".join(path.relative_to(folder).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
        for path in (folder / package).rglob("*.py")
    }
    assert trees
    return trees


def imported(tree):
    """The dotted name of everything imported, also inside functions and for types."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would pass these tests unseen"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def uses(package, others):
    trees = modules(package).items()
    return [(module, name) for module, tree in trees for name in imported(tree) if name.partition(".")[0] in others]


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_imports_run_one_way(package):
    assert uses(package, PACKAGES[PACKAGES.index(package) + 1 :]) == []


def test_the_benchs_code_for_a_node_needs_only_itself_and_the_firmware():
    needed = [name for module, name in uses("ondol_hil", PACKAGES) if module.startswith("ondol_hil.onboard.")]
    assert needed
    assert [name for name in needed if not name.startswith(("ondol_node.", "ondol_hil.onboard."))] == []


def test_the_gateway_is_folders_that_import_only_from_those_above():
    rows = {module: module.split(".")[1] for module in modules("ondol_gateway")}
    assert set(rows.values()) == {"__init__", *GATEWAY_ROWS}
    rank = GATEWAY_ROWS.index
    upward = [
        (module, name)
        for module, name in uses("ondol_gateway", ["ondol_gateway"])
        if rank(name.split(".")[1]) > rank(rows[module])
    ]
    assert upward == []


def test_only_entry_points_use_the_gateways_service():
    assert [use for use in uses("ondol_dashboards", ["ondol_gateway"]) if ".service." in use[1]] == []


@pytest.mark.parametrize("package", ["ondol_gateway", "ondol_hil", "ondol"])
def test_sql_is_only_in_the_store(package):
    found = [
        (module, node.lineno)
        for module, tree in modules(package).items()
        for node in ast.walk(tree)
        if not module.startswith("ondol_gateway.store.")
        and (
            (isinstance(node, ast.Constant) and isinstance(node.value, str) and SQL.search(node.value))
            or (isinstance(node, ast.Attribute) and node.attr in ("execute", "executemany", "executescript"))
        )
    ]
    assert found == []


def test_each_class_name_has_one_meaning():
    homes = defaultdict(list)
    for package in PACKAGES:
        for module, tree in modules(package).items():
            for node in tree.body:
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(module)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


def test_models_use_no_clock_network_or_database():
    assert uses("ondol_models", {"time", "socket", "urllib", "http", "httpx", "paho", "sqlite3"}) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_modules_and_subpackages_of_a_folder_form_no_cycle(package):
    needs = defaultdict(set)
    for module, tree in modules(package).items():
        for name in imported(tree):
            ours, theirs = module.split("."), name.split(".")
            if fork := next((at for at, (a, b) in enumerate(zip(ours, theirs, strict=False), 1) if a != b), 0):
                needs[".".join(ours[:fork])].add(".".join(theirs[:fork]))
    assert list(TopologicalSorter(needs).static_order())  # raises CycleError, which names the cycle


@pytest.mark.parametrize("package", PACKAGES)
def test_no_module_uses_a_private_name_of_another(package):
    found = []
    for module, tree in modules(package).items():
        names = [name for name in imported(tree) if name.partition(".")[0] in PACKAGES]
        bound = {name.rpartition(".")[2] for name in names}
        names += [
            f"{node.value.id}.{node.attr}"
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in bound
        ]
        found += [(module, name) for name in names if "._" in name and not name.endswith(("__", "._make", "._fields"))]
    assert found == []
