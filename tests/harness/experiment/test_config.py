import contextlib
import dataclasses
import re
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.experiment.config import read_config
from harness.experiment.options import Experiment

# Format 1, as people have it on their disks. Never edit it.
FORMAT_1 = """\
# Étude
format = 1
schemes = ["sdc", "stagger-mdc"]
trace = ["q15-3pct", "ge:loss=5%:burst=3"]
sequence = "scene"
plugin = "mine.py"
rates = [400, 200.5]
trials = 5
seed = 7
frames = 8
start = 2
size = "96x64"
header-bytes = 12
paths = "shared"
switch_period = 4
anchor = "sdc"
out = "résultats"
jobs = 0
scheduler = "tcp://127.0.0.1:8786"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()


def read(text, encoding="utf-8", name="study/a.toml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read_config(Path(name))


def inside(name):
    return str(Path("study", name))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_format_1_gives_the_whole_experiment(encoding, newline):
    options = read(FORMAT_1.replace("\n", newline), encoding)
    how = [options.pop(key) for key in ("out", "jobs", "scheduler")]
    assert how == [Path("study/résultats"), 0, "tcp://127.0.0.1:8786"]
    assert Experiment.of(**options) == Experiment(
        schemes=("sdc", "stagger-mdc"),
        traces=("q15-3pct", "ge:loss=5%:burst=3"),
        plugins=(inside("mine.py"),),
        rates=(200.5, 400),
        trials=5,
        seed=7,
        frames=8,
        start=2,
        size="96x64",
        header_bytes=12,
        paths="shared",
        switch_period=4,
        anchor="sdc",
    )


def test_other_spellings_mean_the_same():
    first = read('Scheme = "sdc,ms-mdc"\ntraces = "lossless"\nrates = "100,200"\nsize = [96, 64]')
    second = read('schemes = ["sdc", "ms-mdc"]\ntrace = ["lossless"]\nrate = [100, 200]\nsize = "96x64"')
    assert Experiment.of(**first) == Experiment.of(**second) != Experiment()


@pytest.mark.parametrize(
    ("key", "spec", "expected"),
    [
        ("sequences", "scene", "scene"),
        ("sequences", "./scene", inside("scene")),
        ("sequences", "clip", inside("clip")),
        (
            "sequences",
            "l.y4m:fps=30/1:right=../r.y4m",
            f"{inside('l.y4m')}:fps=30/1:right={inside('../r.y4m')}",
        ),
        ("sequences", "~/c.mkv:depth=d/%d.png", f"~/c.mkv:depth={inside('d/%d.png')}"),
        ("sequences", r"clips\new", inside("clips/new")),
        ("traces", "q15-3pct", "q15-3pct"),
        ("traces", "q15-3pct:lost=0", f"{inside('q15-3pct')}:lost=0"),
        ("traces", "ge:loss=0.05:burst=2", "ge:loss=0.05:burst=2"),
        ("traces", "my-channel:depth=3", "my-channel:depth=3"),
        ("traces", "error_plr_3", inside("error_plr_3")),
        ("traces", "only-here", inside("only-here")),
        ("traces", "absent.pcap:ssrc=0x1", f"{inside('absent.pcap')}:ssrc=0x1"),
        ("traces", "pattern:source=a.txt", f"pattern:source={inside('a.txt')}"),
    ],
)
def test_paths_are_relative_to_the_file_and_names_stay(key, spec, expected):
    for name in ("study/scene", "study/q15-3pct", "study/ge", "study/error_plr_3", "only-here"):
        Path(name).touch()
    assert read(f"{key} = '{spec}'") == {key: [expected]}


def test_absolute_paths_and_those_beside_the_current_folder_stay(tmp_path):
    assert read(f"sequence = '{tmp_path}'") == {"sequences": [str(tmp_path)]}
    assert read("sequence = './scene'", name="a.toml") == {"sequences": ["./scene"]}


def test_an_experiment_runs_from_another_folder(run):
    Path("study/loss.txt").write_text("0" * 3 + "1")
    Path("loss.txt").write_text("0" * 9 + "1")
    manifest = run(**read('trace = "loss.txt:lost=1"\ntrials = 2')).manifest
    assert manifest["traces"][f"{inside('loss.txt')}:lost=1"]["packets"] == 4
    assert manifest["experiment"]["trials"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails = 5", "no key 'trails'. Did you mean 'trials'"),
        ("sequnce = 'a'", "Did you mean 'sequences'"),
        ("trace = 'a'\ntraces = 'b'", "both trace and traces"),
        ("format = 2\nfuture = 1", "upgrade"),
        ("format = true\nseed = 1", "format is True"),
        ("# nothing", "sets nothing"),
        ("[run]\ntrials = 5", r"\[run\] is a table"),
        ("overwrite = true", "command line"),
        ("trials = '5'", "trials must be a whole number"),
        ("trials = 0", "trials must be a whole number from 1"),
        ("jobs = true", "jobs must be"),
        ("jobs = -1", "jobs must be"),
        ("rates = [[1]]", "rates must be"),
        ("rates = [nan]", "rates are in kbit/s"),
        ("trace = [1]", "trace must be text"),
        ("trace = []", "no traces"),
        ("size = 320", "size must be"),
        ("out = ''", "out holds empty text"),
        ("anchor = ['sdc']", "anchor must be text"),
        ("seed = 1\nsize = 320x240\n", "line 2.*size = 320x240"),
        ("seed = 1\nanchor = “sdc”", "line 2.*plain quotes"),
        (r'sequence = "C:\Users\me"', "line 1.*single quotes"),
        (r'sequence = "clips\new\test.y4m"', "sequence holds a control character.*single quotes"),
        (b"seed = 1\n# \xe9\n", "line 2 is not UTF-8"),
        pytest.param("rates = " + "[" * 5000, "not valid TOML", id="nested"),
    ],
)
def test_mistakes_name_the_file_and_the_key_or_line(text, message):
    with pytest.raises(InputError, match=rf"(?s)^study.a\.toml: .*{message}"):
        read(text)


@pytest.mark.skipif(sys.platform == "win32", reason="there it is a path")
def test_a_drive_letter_is_explained_on_other_systems():
    with pytest.raises(InputError, match="path on Windows"):
        read(r"sequence = 'l.y4m:right=C:\clips\r.y4m'")


@pytest.mark.parametrize("name", ["absent.toml", "study"])
def test_what_is_no_file_is_refused(name):
    with pytest.raises(InputError, match="cannot be read"):
        read_config(Path(name))


def test_the_manual_has_a_working_example_and_every_key():
    page = (Path(__file__).parents[3] / "docs" / "config.md").read_text(encoding="utf-8")
    assert read(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])["trials"] == 100
    assert [field.name for field in dataclasses.fields(Experiment) if f"`{field.name}`" not in page] == []


KEYS = st.sampled_from(["sequence", "trace", "plugin", "rates", "size", "out", "seed", "format"])
ATOMS = st.sampled_from(["1", "-1", "1e999", "true", "1979-05-27", "{}", "[]"]) | st.text(
    "a1:=~/\\.,x -", max_size=8
).map("'{}'".format)
VALUES = ATOMS | st.lists(ATOMS, max_size=3).map(lambda items: f"[{','.join(items)}]")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.binary(max_size=40) | st.builds("{} = {}".format, KEYS, VALUES))
def test_any_bytes_give_options_or_our_error(text):
    with contextlib.suppress(InputError):
        assert len(read(text)) == 1
