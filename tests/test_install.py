"""Installing, with no network: an outside plugin by its entry point, and our own wheel."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TINY = ["--size", "64x48", "--frames", "4", "--trials", "2", "--rates", "100", "--jobs", "1", "--out", "out"]
OUTSIDE = {
    "outside/__init__.py": "",
    "outside/good.py": "from schemes.anchors import Sdc\nclass Outside(Sdc):\n    name = 'outside'\n",
    "outside/bad.py": "import a_library_that_is_absent\n",
    "outside-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: outside\nVersion: 1\n",
    "outside-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "outside-1.dist-info/entry_points.txt": "[stereobench]\ngood = outside.good\nbad = outside.bad\n",
    "outside-1.dist-info/RECORD": "",
}


def install(wheel, site):
    pytest.importorskip("pip")
    offline = ["--no-index", "--no-deps", "--no-compile", "--no-cache-dir", "--disable-pip-version-check"]
    command = [sys.executable, "-m", "pip", "--isolated", "install", "-q", *offline, "--target", site, wheel]
    subprocess.run(command, check=True, capture_output=True)


def python(site, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, cwd=site.parent, env=environment, capture_output=True, text=True)


def bench(site, *arguments):
    return python(site, "-c", "from harness.cli import main; main()", *arguments)


def test_an_outside_package_is_found_by_its_entry_points_and_a_broken_one_is_named(tmp_path):
    wheel, site = tmp_path / "outside-1-py3-none-any.whl", tmp_path / "site"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in OUTSIDE.items():
            archive.writestr(name, text)
    install(wheel, site)
    done = bench(site, "run", "--schemes", "outside", *TINY)
    assert done.returncode == 1, done.stderr
    assert "the entry point bad (outside.bad) failed to import" in done.stderr
    assert "a_library_that_is_absent" in done.stderr
    assert (tmp_path / "out/results.csv").read_text().count(",outside,") == 2


def test_our_wheel_is_whole_and_runs_outside_the_checkout(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    packages = ["harness", "schemes", "channels", "traces", "reports"]
    files = (path for package in packages for path in (ROOT / package).rglob("*") if path.is_file())
    assert packed == {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert {"harness/__init__.pyi", "reports/__init__.pyi", "harness/cli/templates/scheme.py.txt"} <= packed
    assert {f"{package}/py.typed" for package in packages} <= packed

    install(wheel, site := tmp_path / "site")
    code = f"import json; print(json.dumps([__import__(name).__file__ for name in {packages}]))"
    assert all(Path(file).is_relative_to(site) for file in json.loads(python(site, "-c", code).stdout))
    assert bench(site, "new", "scheme", "mine").returncode == 0
    done = bench(site, "run", "--plugin", "mine.py", "--schemes", "mine,sdc", *TINY)
    assert done.returncode == 0, done.stderr
    assert "mine" in (tmp_path / "out/report.md").read_text(encoding="utf-8")
