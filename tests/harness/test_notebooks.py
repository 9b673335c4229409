"""Classes from a cell or a script: they reach the workers, and their numbers are never stale."""

import importlib
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import harness
from harness.plugins.live import Parcel, spec_of
from schemes.anchors import Sdc

PAGE = Path(__file__).parents[2] / "docs" / "notebooks.md"
FLAT = """
import functools
import numpy as np
from harness import *

def level():
    return 128

@cached
def analysed():
    return level()

@memoised
def flat(size):
    return Picture(np.full(size[::-1], shade()))

@functools.cache
def shade():
    return analysed() if "a" in {"a", "b", "c"} else 0

class Flat(Scheme):
    name = "flat"

    @hookimpl
    def encode(self, job):
        return job

    @hookimpl
    def packetise(self):
        return Transmission([Packet(bytes(100))])

    @hookimpl
    def recover(self, received):
        clip = received.clip
        return Recovered({name: [flat(clip.size)] * clip.frames for name in clip.components})
"""
CHANNEL = """
class Dead(Channel):
    name = "dead"

    @hookimpl
    def losses(self, count):
        return [True] * count

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(1))

def psnr_of_flat(jobs):
    table = harness.run(Flat, Dead(), size="96x64", frames=8, rates=100, trials=1, jobs=jobs)
    assert list(table.packets_lost) == [1]
    return table.psnr[0]
"""


def test_a_real_kernel(tmp_path):
    (example,) = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.S | re.M)
    cells = [
        example.replace("rates=", "trials=2, jobs=2, rates="),
        "harness.plots(table.query('scheme != \"sdc\"'))[0]",
        "harness.report(table.query('scheme == \"sdc\"'))",
        FLAT + CHANNEL + "grey = psnr_of_flat(0)",
        "def level():\n    return 0",
        "black = psnr_of_flat(0)\nassert black < grey - 3",
        "def level():\n    return 1",
        "assert black < psnr_of_flat(2) < black + 1",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    ranking, plot, report = (cell.outputs[-1].data for cell in notebook.cells[:3])
    assert "refresh:gop=2" in ranking["text/html"]
    assert "image/png" in plot
    assert "<svg" in report["text/html"] or "image/svg" in report["text/html"]
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert "widget" not in str(outputs)


def test_a_class_has_the_same_hash_in_every_session(tmp_path):
    code = FLAT + "from harness.plugins.live import Parcel\nprint(Parcel.of(Flat).digest)"
    digests = set()
    for number in (1, 2):
        (script := tmp_path / "script.py").write_text("\n" * number + code)
        environment = os.environ | {"PYTHONHASHSEED": str(number)}
        digests.add(subprocess.check_output([sys.executable, script], env=environment))
    assert len(digests) == 1


@pytest.mark.parametrize("inside", [False, True])
def test_a_helper_in_a_module_of_the_users_counts(tmp_path, monkeypatch, inside):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "levels.py").write_text("def level(): return 1")
    body = "import levels; return levels.level()" if inside else "return levels.level()"
    (tmp_path / "flat.py").write_text("import levels\n" + FLAT.replace("return 128", body))
    try:
        plugin = importlib.import_module("flat").Flat
        before = Parcel.of(plugin).digest
        assert Parcel.of(plugin).digest == before
        (tmp_path / "levels.py").write_text("def level(): return 200")
        edited = Parcel.of(plugin).digest
        assert (edited != before) == inside
        importlib.reload(sys.modules["levels"])
        assert Parcel.of(plugin).digest not in (before, edited)
    finally:
        del sys.modules["flat"], sys.modules["levels"]


def test_a_workers_traceback_shows_the_cell():
    class Broken(Sdc):
        name = "broken"

        @harness.hookimpl
        def encode(self):
            return {}["absent"]

    with pytest.warns(UserWarning, match=r'(?s)KeyError.*test_notebooks\.py.*return {}\["absent"\]'):
        harness.run(Broken, "lossless", size="96x64", frames=8, rates=100, jobs=1)


def test_what_cannot_travel_is_refused():
    lock = threading.Lock()

    class Locked(Sdc):
        name = "locked"
        weights: tuple = ()

        def held(self):
            return lock

    class Nameless(Sdc):
        pass

    assert spec_of(Locked(gop=2)) == "locked:gop=2"
    for scheme, message in (
        (Locked, "inside the hook"),
        (Locked(weights=(1,)), "subclass"),
        (Nameless, "a name"),
    ):
        with pytest.raises(harness.InputError, match=message):
            harness.run(scheme)
