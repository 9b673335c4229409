"""Plugin files as newcomers write them: each works, or is reported by name while the others run."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from harness import InputError
from harness.plugins.registry import Registry

GOOD = """from harness import *

class Mine(Scheme):
    name = "mine"
    gop: int = 4

    def structure(self, clip):
        return prediction_structure(clip.components, clip.frames, gop=self.gop)

    @hookimpl
    def encode(self, job, qp):
        return encode_video(job.source, self.structure(job.clip), qp)

    @hookimpl
    def packetise(self, encoded):
        return Transmission(encoded.packets())

    @hookimpl
    def recover(self, received):
        return decode_video(self.structure(received.clip), received.clip.size, received.packets)
"""
DATACLASS = "from dataclasses import dataclass\n"
OWN_CLASS = "\n@dataclass\nclass Own:\n    size: int\n    later: Own | None = None\n\nOwn(1)\n"
TINY = ["--size", "64x48", "--frames", 4, "--trials", 2, "--rates", 100, "--jobs", 0, "--out", "out"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(bench):
    pass


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


def edited(old, new):
    assert old in GOOD
    return GOOD.replace(old, new)


WORKING = {
    "future and dataclass": "from __future__ import annotations\n" + DATACLASS + GOOD + OWN_CLASS,
    "annotated name": edited('name = "mine"', 'name: str = "mine"\n    track: str = "stereo"'),
    "called decorator": edited("@hookimpl", "@hookimpl()"),
    "script": GOOD + '\nif __name__ == "__main__":\n    raise SystemExit\n',
    "from Notepad": b"\xef\xbb\xbf" + GOOD.replace("\n", "\r\n").encode(),
}
BROKEN = {
    "SyntaxError": edited("(Scheme):", "(Scheme)"),
    "is called harness": edited("from harness", "from stereobench"),
    "put its file beside the plugin": "import absent_helper\n" + GOOD,
    "lists the names": "from harness import Sceme\n" + GOOD,
    "Do not exit": GOOD + "raise SystemExit(0)",
    "remove its @dataclass": DATACLASS + edited("class Mine", "@dataclass\nclass Mine"),
    "a dataclass already": DATACLASS + edited("class Mine", "@dataclass(frozen=True)\nclass Mine"),
    "Make a constant a tuple": edited("gop: int = 4", "gop: int = 4\n    offsets: list = [1]"),
    "Give the parameter a type": edited("gop: int = 4", 'gop = param(4, "")'),
    "name 'Integer' is not defined": edited("gop: int", 'gop: "Integer"'),
    "it defines __init__": edited("gop: int = 4", "def __init__(self):\n        self.gop = 4"),
    "no subclass of Scheme, Channel or Metric": edited("(Scheme)", ""),
    "Did you mean 'packetise'?": edited("def packetise", "def packetize"),
    "Rename packetize to packetise": edited("@hookimpl\n    def packetise", "def packetize"),
    "recover needs the decorator": edited("@hookimpl\n    def recover", "def recover"),
    "Did you mean 'received'?": edited("self, received", "self, recieved"),
    "needs self": edited("encode(self, ", "encode("),
    "would never be given qp": edited("job, qp)", "job, qp=30)"),
    "Did you mean 'stereo'?": edited("gop: int = 4", 'track = "sterio"'),
    "citation is a title": edited("gop: int = 4", 'citation = ("A", "B")'),
}


@pytest.mark.parametrize("habit", WORKING)
def test_harmless_habits_work(habit, run):
    write({"file.py": WORKING[habit]})
    results = run(plugins="file.py", schemes="mine:gop=2", trials=1)
    assert (len(results.table), results.manifest["failures"]) == (1, [])


@pytest.mark.parametrize("message", BROKEN)
def test_a_mistake_is_explained_under_the_schemes_name(message):
    write({"file.py": BROKEN[message]})
    registry = Registry.discover(["file.py"])
    assert "sdc" in registry.schemes
    assert "file.py" in registry.problem_with("mine").reason
    assert message in registry.problem_with("mine").reason


def test_broken_plugins_are_named_and_the_others_run(bench):
    files = {
        "a.py": edited('"mine"', '"typo"').replace("def recover", "def recovr"),
        "b.py": "import absent\n" + edited('"mine"', '"lacking"'),
        "c.py": edited('"mine"', '"sdc"'),
        "d.py": GOOD,
        "e.py": b"\xff\xfe" + GOOD.encode("utf-16-le"),
    }
    write(files)
    plugins = [word for name in files for word in ("--plugin", name)]
    status, _, err = bench("run", *plugins, "--schemes", "typo,lacking,mine,sdc", *TINY)
    assert status == 1
    for part in ("'typo' in a.py", "b.py failed to import", "'sdc' in c.py: the name is taken", "as UTF-8"):
        assert part in err
    rows = Path("out/results.csv").read_text()
    assert (rows.count(",mine,"), rows.count(",sdc,")) == (2, 2)


def test_mistakes_that_show_when_parameters_are_set_are_explained():
    setting = "gop = 4\n    def __post_init__(self):\n        self.table = []"
    write({"file.py": edited("gop: int = 4", setting)})
    registry = Registry.discover(["file.py"])
    with pytest.raises(InputError, match="Write `gop: int = 4`"):
        registry.scheme("mine:gop=2")
    with pytest.raises(InputError, match=r"mine cannot be set up.*file.py, line 7.*frozen"):
        registry.scheme("mine")


def test_printing_does_not_spoil_json(bench):
    write({"file.py": GOOD + "print('hello')"})
    _, out, err = bench("schemes", "mine", "--json", "--plugin", "file.py")
    assert (json.loads(out)[0]["name"], err) == ("mine", "hello\n")


@pytest.mark.parametrize(
    ("statement", "helpers"),
    [
        ("N = 1", {}),
        ("from sizes import N", {"p/sizes.py": "N = 1"}),
        ("from .sizes import N", {"p/sizes.py": "N = 1"}),
        ("import a; N = a.b.N", {"p/a.py": "import b", "p/b.py": "N = 1"}),
        ("from lib import N", {"p/lib/__init__.py": "from .deep import N", "p/lib/deep.py": "N = 1"}),
        ("import lib.deep; N = lib.deep.N", {"p/lib/deep.py": "N = 1"}),
    ],
)
def test_editing_a_plugin_or_its_helper_invalidates_its_results(run, statement, helpers):
    lazily = f"{statement}\n        return Transmission(encoded.packets(), details={{'n': N}})"
    files = {"p/file.py": edited("return Transmission(encoded.packets())", lazily), **helpers}
    for number in (1, 2):
        write({name: text.replace("N = 1", f"N = {number}") for name, text in files.items()})
        manifest = run(plugins="p/file.py", schemes="mine", trials=1).manifest
        assert manifest["failures"] == []
        assert manifest["cells"][0]["details"]["n"] == number


def test_an_unchanged_plugin_is_answered_from_the_cache(run):
    write(
        {"file.py": edited("return Transmission", "open('calls', 'a').close()\n        return Transmission")}
    )
    run(plugins="file.py", schemes="mine")
    Path("calls").unlink()
    write({"unrelated.py": ""})
    assert len(run(plugins="file.py", schemes="mine").table) == 3
    assert not Path("calls").exists()


def test_helpers_are_private_to_their_plugin_and_hide_no_library():
    text = "import random, helper\nrandom.seed\n" + edited('"mine"', "helper.NAME")
    write({"a/file.py": text, "a/helper.py": "NAME = 'a'", "a/random.py": "", "a/harness.py": ""})
    write({"b/file.py": text, "b/helper.py": "NAME = 'b'"})
    registry = Registry.discover(["a/file.py", "b/file.py"])
    assert registry.problems == []
    assert {"a", "b"} <= registry.schemes.keys()
    assert "helper" not in sys.modules


def test_a_plugin_may_build_on_another_and_travels_without_its_files():
    write({"base.py": GOOD, "file.py": "from base import Mine\nclass More(Mine):\n    name = 'more'"})
    registry = Registry.discover(["file.py", "base.py"])
    assert registry.problems == []
    addresses = pickle.dumps([registry.scheme(name).address for name in ("mine", "more")])
    for file in Path().glob("*.py"):
        file.unlink()
    code = "import pickle, sys; print(*(address.load().name for address in pickle.load(sys.stdin.buffer)))"
    done = subprocess.run([sys.executable, "-c", code], input=addresses, capture_output=True, check=True)
    assert done.stdout.split() == [b"mine", b"more"]


def test_a_helpers_cached_kernel_survives_an_edit_of_the_plugin():
    write({"kernel.py": "from numba import njit\n@njit(cache=True)\ndef double(x):\n    return 2 * x"})
    code = "from harness.plugins.files import PluginFile; PluginFile.read('file.py').load()"
    for number in (1, 2):
        write({"file.py": f"import kernel\nprint(kernel.double({number}))"})
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert done.stdout.split() == [str(2 * number)], done.stderr
