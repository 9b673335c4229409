"""Imports run one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"harness", "schemes", "channels", "traces", "reports"}
PUBLIC_HARNESS = {
    "harness.transport.reed_solomon",
    "harness.transport.raptor",
    "harness.transport.sliding_window",
    "harness.transport.framing",
    "harness.plugins.pacing",
    "harness.reproduction",
    "harness",
}
FRONT_ENDS = ("api", "cli")
# Inside harness, each imports only from those before it.
FLOORS = (
    *("errors", "spec", "storage", "__init__", "video", "transport", "codec", "tracks", "plugins", "trial"),
    *("experiment", "runner", "replay", "conformance", "reproduction", *FRONT_ENDS),
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def room(path):
    return path.parts[1].removesuffix(".py")


def allowed(path, module):
    package, used = path.parts[0], module.partition(".")[0]
    if used == package or used not in PACKAGES:
        return True
    if package == "harness":
        return room(path) in FRONT_ENDS and used in ("traces", "reports")
    if package in ("schemes", "channels") and module in PUBLIC_HARNESS:
        return True
    return package == "channels" and used == "traces"


@pytest.mark.parametrize("package", sorted(PACKAGES))
def test_imports_run_one_way(package):
    files = [path.relative_to(ROOT) for path in (ROOT / package).rglob("*.py")]
    assert files
    assert [(str(f), module) for f in files for module in imports(ROOT / f) if not allowed(f, module)] == []


def test_no_import_runs_upwards_inside_harness():
    files = [path.relative_to(ROOT) for path in (ROOT / "harness").rglob("*.py")]
    upwards = [
        (str(file), module)
        for file in files
        for module in imports(ROOT / file)
        if module.split(".")[0] == "harness"
        and (module == "harness" or FLOORS.index(module.split(".")[1]) > FLOORS.index(room(file)))
    ]
    assert upwards == []
