import shlex
from pathlib import Path

import pytest

TINY = ["--size", "64x48", "--frames", 4, "--trials", 2, "--rates", 100, "--jobs", 0]


@pytest.mark.parametrize(("kind", "name"), [("scheme", "my-fec"), ("channel", "channel")])
def test_the_commands_printed_for_a_new_plugin_succeed(bench, kind, name):
    status, out, _ = bench("new", kind, name)
    assert status == 0
    assert len(Path(f"{name}.py").read_text().splitlines()) <= 32
    check, run = (shlex.split(line)[1:] for line in out.splitlines() if line.startswith("    bench"))
    status, out, _ = bench(*check)
    assert (status, out.splitlines()[-1]) == (0, f"{name} passes every check.")
    assert bench(*run, *TINY, "--out", "out")[0] == 0
    assert f",{name}," in Path("out/results.csv").read_text()


def test_a_file_is_never_overwritten(bench):
    Path("mine.py").write_text("precious")
    status, _, err = bench("new", "scheme", "mine.py")
    assert (status, Path("mine.py").read_text()) == (2, "precious")
    assert "exists already" in err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *[(name, "cannot be a name") for name in ("", "3d", "a b", "sub/x", "a:k=1", 'a"', "é", "x" * 41)],
        ("all", "reserved"),
        ("NUL", "reserved"),
        ("SDC", "there is a scheme"),
        ("ge", "there is a channel"),
        ("q15-3pct", "there is a trace"),
    ],
)
def test_bad_and_taken_names_are_refused(bench, name, message):
    status, _, err = bench("new", "scheme", name)
    assert status == 2
    assert message in err
    assert list(Path().iterdir()) == []
