"""The examples in the manual run."""

import re
import shlex
from pathlib import Path

import pytest

from harness.experiment.folder import read_folder
from harness.plugins.registry import Registry

DOCS = Path(__file__).parents[1] / "docs"


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.S | re.M)


def test_the_tutorial_builds_a_scheme_that_passes_and_beats_the_anchor(bench):
    commands = re.findall(r"^    bench (.*)", (DOCS / "tutorial.md").read_text(encoding="utf-8"), re.M)
    new, check, run, show, bursts = map(shlex.split, commands)
    (code,) = examples("tutorial.md")
    assert len([line for line in code.splitlines() if line]) <= 40

    assert bench(*new)[0] == 0
    Path("xor.py").write_text(code, encoding="utf-8")
    status, out, _ = bench(*check)
    assert status == 0, out
    assert (
        bench(*run, "--size", "160x128", "--frames", 16, "--rates", 400, "--trials", 40, "--jobs", 0)[0] == 0
    )
    table = read_folder(Path("results/xor")).table
    assert table.rate_met.all()
    psnr = table.pivot(index="trial", columns="scheme", values="psnr")
    gain = psnr["xor"] - psnr["sdc"]
    assert gain.mean() > 1 + 2 * gain.sem()
    repaired = table.query("scheme == 'xor' and packets_lost >= 3 and correct_frames == 1")
    assert len(repaired) > 5
    assert bench(*show)[0] == 0
    assert (
        bench(*bursts, "--size", "96x64", "--frames", 6, "--rates", 200, "--trials", 2, "--jobs", 0)[0] == 0
    )
    swept = read_folder(Path("results/bursts")).table.scheme.unique()
    assert list(swept) == ["xor:k=2", "xor:k=4", "xor:k=8", "sdc"]


def test_the_plugin_page_has_examples():
    assert len(examples("plugins.md")) >= 2


@pytest.mark.parametrize(
    "code",
    examples("plugins.md") + examples("schemes/fec.md"),
    ids=lambda code: "-".join(re.findall(r"class (\w+)", code)),
)
def test_the_examples_of_the_plugin_page_pass_the_checks(code, bench):
    Path("example.py").write_text(code, encoding="utf-8")
    installed, registry = Registry.discover(), Registry.discover(["example.py"])
    assert registry.problems == []
    (name,) = {*registry.schemes, *registry.channels} - {*installed.schemes, *installed.channels}
    status, out, _ = bench("check", name, "--plugin", "example.py")
    assert status == 0, out


def test_the_feedback_tutorial_builds_a_scheme_that_its_edit_improves(bench):
    commands = re.findall(r"^    bench (.*)", (DOCS / "feedback.md").read_text(encoding="utf-8"), re.M)
    new, check, run = map(shlex.split, commands)
    assert bench(*new)[0] == 0
    template, (edit,) = Path("resend.py").read_text(encoding="utf-8"), examples("feedback.md")
    assert len(template.splitlines()) < 60
    intact = []
    for code in (template, re.sub(r"    def offer.*?\n\n", edit + "\n", template, flags=re.S)):
        Path("resend.py").write_text(code, encoding="utf-8")
        small = ["--size", "48x32", "--frames", 12, "--rates", 80, "--trials", 40, "--jobs", 0]
        assert bench(*run, *small, "--out", len(intact))[0] == 0
        table = read_folder(Path(str(len(intact)))).table.query("scheme == 'resend'")
        assert table.rate_met.all()
        intact.append(table.correct_frames.mean())
    assert intact[0] < intact[1]
    status, out, _ = bench(*check, "--size", "48x32", "--rate", 80)
    assert status == 0, out


def test_the_metrics_page_ranks_by_vmaf_ssim_and_a_metric_of_its_own(bench):
    commands = re.findall(r"^    bench (.*)", (DOCS / "metrics.md").read_text(encoding="utf-8"), re.M)
    vmaf, report, new, check, own = map(shlex.split, commands)
    small = ["--size", "96x64", "--frames", 6, "--rates", 200, "--trials", 2, "--jobs", 0]
    assert "Mean VMAF" in bench(*vmaf, *small)[1]
    assert bench(*report, "--format", "md")[0] == 0
    assert "Mean SSIM" in Path("results/vmaf/report.md").read_text(encoding="utf-8")
    assert bench(*new)[0] == 0
    assert "worst-block:threshold" in bench("metrics", "--plugin", "worst-block.py")[1]
    Path("worst-block.py").write_text(*examples("metrics.md"), encoding="utf-8")
    assert bench(*check, "--size", "96x64", "--frames", 6)[0] == 0
    assert "Lower WORST-BLOCK is better" in " ".join(bench(*own, *small)[1].split())
