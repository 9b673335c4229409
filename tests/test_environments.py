"""Machines as users have them: no home, libraries in odd places, and output that is not UTF-8."""

import ast
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness.cli import main
from harness.storage import folders
from harness.storage.by_value import PACKAGES
from harness.storage.libraries import is_library_file
from traces import store

ROOT = Path(__file__).parents[1]
TINY = ["--size", "64x48", "--frames", "4", "--trials", "2", "--rates", "100", "--jobs", "0"]
KERNEL = "from numba import njit\n@njit(cache=True)\ndef double(x):\n    return 2 * x\n"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX's homes and permissions")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def python(folder, code, **variables):
    ours = ("BENCH_", "XDG_", "NUMBA_", "MPL")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    environment |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, capture_output=True
    )
    assert (done.returncode, done.stderr.decode()) == (0, "")
    return done.stdout.decode().splitlines()


@posix
@pytest.mark.parametrize("chosen", [False, True])
def test_without_a_home_the_caches_of_libraries_move_quietly(tmp_path, chosen):
    # A file in the place of a folder stops root too, which permissions do not.
    write(tmp_path, {"home": "", "__pycache__": "", "kernel.py": KERNEL, "plugin.py": KERNEL, "tmp/x": ""})
    code = f"""
{"import numba" * chosen}
import harness, kernel, matplotlib
from harness.plugins.files import PluginFile
from harness.storage.cache import cache_dir
for module in kernel, PluginFile.read("plugin.py").load():
    print(module.double.stats.cache_path)
print(matplotlib.get_cachedir(), cache_dir(), sep="\\n")
"""
    variables = {"BENCH_CACHE_DIR": tmp_path / "chosen"} if chosen else {}
    found = python(tmp_path, code, HOME=tmp_path / "home", TMPDIR=tmp_path / "tmp", **variables)
    expected = tmp_path / "chosen" if chosen else tmp_path / f"tmp/stereobench-{os.getuid()}"
    assert [Path(line).is_relative_to(expected) for line in found] == [True] * 4


def test_built_in_traces_need_no_home(monkeypatch):
    def homeless(name):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("BENCH_DATA_DIR")
    monkeypatch.setattr("platformdirs.user_data_dir", homeless)
    assert "q15-3pct" in store.trace_names()
    assert store.load_trace("q15-3pct") is not None


@posix
def test_with_a_home_the_libraries_are_left_alone(tmp_path):
    code = "import harness, os; print(os.getenv('NUMBA_CACHE_DIR'), os.getenv('MPLCONFIGDIR'))"
    assert python(tmp_path, code, HOME=tmp_path) == ["None None"]


@posix
def test_compiled_code_is_not_kept_where_others_may_write(tmp_path, monkeypatch):
    write(tmp_path, {"file": "", "elsewhere/x": ""})
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "file/cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    name = f"stereobench-{os.getuid()}"
    (tmp_path / name).mkdir()
    (tmp_path / name).chmod(0o777)
    (tmp_path / f"{name}.1").symlink_to("elsewhere")
    assert folders.library_cache("numba") == tmp_path / f"{name}.2/numba"


def test_a_library_is_known_by_its_record_and_an_editable_package_is_not_one(tmp_path):
    records = {
        "libs/big-1.dist-info/RECORD": "big/__init__.py,,\nsingle.py,,\n../../bin/big,,\n",
        "libs/mine-1.dist-info/RECORD": "mine.pth,,\n",
        "libs/mine.egg-info/top_level.txt": "mine\n",
    }
    write(tmp_path, records)
    for name in ("libs/big", "libs/big/deep/er.py", "libs/single.py", ".local/site-packages/any.py"):
        assert is_library_file(str(tmp_path / name))
    for name in ("libs/mine/__init__.py", "libs/bigger.py", "src/big/__init__.py", "my-site-packages/x.py"):
        assert not is_library_file(str(tmp_path / name))
    assert is_library_file(json.__file__)


def test_a_library_on_the_path_is_neither_hashed_nor_blamed_and_the_users_module_is_both(tmp_path):
    files = {
        "libs/big-1.dist-info/RECORD": "big/__init__.py,,\n",
        "libs/big/__init__.py": "def fail():\n    raise ValueError('no')\n",
        "helper.py": "import big\ndef call():\n    big.fail()\n",
        "mine.py": "import big, helper\n",
    }
    code = """
import sys; sys.path.append("libs")
import mine
from harness.plugins.blame import explain
from harness.storage.code import code_digest
print(code_digest("mine"))
try:
    mine.helper.call()
except ValueError as error:
    print(explain(error))
"""
    write(tmp_path, files)
    digest, blame = python(tmp_path, code)
    assert blame == "ValueError: no (helper.py, line 3)"
    for name, counts in (("libs/big/__init__.py", False), ("helper.py", True)):
        write(tmp_path, {name: files[name] + "edited = True\n"})
        assert (python(tmp_path, code)[0] != digest) == counts


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_spells_out_what_its_encoding_lacks(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)

    def bench(*arguments):
        output = io.TextIOWrapper(raw := io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", output)
        monkeypatch.setattr(sys, "argv", ["bench", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        assert not stop.value.code
        return raw.getvalue().decode(encoding)

    assert "\\u" not in bench("schemes", "imvs-dsc")
    assert not json.dumps(json.loads(bench("schemes", "--json")), ensure_ascii=False).isascii()
    assert "\\u0141" in bench("run", "--schemes", "sdc", *TINY, "--out", "Łódź")
    assert (tmp_path / "Łódź/report.md").is_file()


def leaves_encoding_to_the_locale(call):
    name, keywords = ast.unparse(call.func), {keyword.arg for keyword in call.keywords}
    if "encoding" in keywords or name in ("av.open", "gzip.open", "os.open", "Image.open"):
        return False
    if name.startswith("subprocess."):
        return "text" in keywords
    if name.rpartition(".")[2] in ("open", "fdopen"):
        modes = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
        return not {"rb", "wb", "ab", "xb", "r+b", "w+b"} & set(modes)
    return name.endswith((".read_text", ".write_text"))


def test_every_text_file_is_opened_with_a_named_encoding():
    assert leaves_encoding_to_the_locale(ast.parse("path.open('w')", mode="eval").body)
    careless = [
        f"{path}:{node.lineno}"
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        if re.search(rb"open\(|_text\(|subprocess", source := path.read_bytes())
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and leaves_encoding_to_the_locale(node)
    ]
    assert careless == []
