"""The examples in the manual run, its references are complete, and its links lead somewhere."""

import importlib
import inspect
import re
import shlex
from pathlib import Path

import pytest

import harness
from harness.experiment.folder import read_folder
from harness.plugins import ends, hooks
from harness.plugins.registry import Registry

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TINY = ["--size", "64x48", "--frames", 6]


def text(page):
    return (DOCS / page).read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.S | re.M)


def commands(page):
    return map(shlex.split, re.findall(r"^    bench (.*)", text(page), re.M))


def names_in(words):
    return re.findall(r"`@?([\w.]+)", words)


def rows_under(heading):
    """The cells of the reference's tables whose first column has this heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text("plugins.md"), re.M)
    return [row.split("|")[1:-1] for table in tables for row in table.splitlines()]


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.S | re.M)


def test_every_link_and_anchor_resolves():
    broken = []
    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        for link in re.findall(r'(?:\]\(|src=")(?!\w+://)([^)"]+)', prose(page)):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.is_file() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"\]\(.*?\)|[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "name",
    [
        *("Job", "Clip", "Packet", "Transmission", "Received", "Recovered"),
        *("Sender", "Receiver", "Port", "ChannelInfo", "Timing", "Metric"),
    ],
)
def test_the_reference_lists_exactly_the_fields(name):
    cls = getattr(ends, name, None) or getattr(harness, name)
    members = {*vars(cls), *inspect.get_annotations(cls)} - {"CHANCE_BYTES", "checked"}
    listed = {field for row in rows_under(f"`{name}`") for field in names_in(row[0])}
    assert listed == {member for member in members if not member.startswith("_")}


def test_the_reference_lists_exactly_the_hooks_and_their_arguments():
    specified = {
        name: list(inspect.signature(hook).parameters)[1:]
        for group in (hooks.SchemeHooks, hooks.ChannelHooks, hooks.MetricHooks)
        for name, hook in inspect.getmembers(group, inspect.isfunction)
    }
    assert {names_in(row[0])[0]: names_in(row[1]) for row in rows_under("Hook")} == specified


def test_the_reference_has_every_public_name_and_its_toolbox_no_other():
    public = re.findall(r" as (\w+)", (ROOT / "harness/__init__.pyi").read_text(encoding="utf-8"))
    modules = re.findall(r'"(harness\.[\w.]+)"', (ROOT / "tests/test_layout.py").read_text(encoding="utf-8"))
    assert modules
    assert {*public, *modules} - set(names_in(prose(DOCS / "plugins.md"))) == set()
    for row in rows_under("Names"):
        names = names_in(row[0])
        module = importlib.import_module(names.pop(0) if names[0] in modules else "harness")
        assert [name for name in names if not hasattr(module, name)] == []


def test_the_results_page_has_every_column_and_key(bench):
    schemes = ["--schemes", "sdc,nack,sdc-depth", "--deadline", "200ms", "--trace", "iid:loss=5%"]
    assert bench("run", *schemes, *TINY, "--rates", 150, "--trials", 2, "--jobs", 0, "--out", "r")[0] == 0
    sections = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## )", text("results.md"), re.S | re.M))
    for file in ("results.csv", "frames.csv", "ranking.csv"):
        header = Path("r", file).read_text(encoding="utf-8").splitlines()[0]
        header = re.sub(r"\b(central|stress)_\w+", r"\1_Q", header)
        header = re.sub(r"_(left|right|colour|depth|virtual)\b", "_C", re.sub(r"_(low|high)\b", "", header))
        assert set(header.split(",")) - set(names_in(sections[file])) == set()
    manifest = read_folder(Path("r")).manifest
    rows = {
        names_in(row)[0]: set(names_in(row))
        for row in re.findall(r"^\| `.*", sections["manifest.json"], re.M)
    }
    assert set(manifest) <= set().union(*rows.values())
    entries = {
        key: next(iter(manifest[key].values())) for key in ("tracks", "sequences", "traces", "schemes")
    }
    entries |= {"experiment": manifest["experiment"], "cells": manifest["cells"][0], "rows": manifest["rows"]}
    assert [(key, name) for key, entry in entries.items() for name in entry if name not in rows[key]] == []


@pytest.mark.parametrize("page", ["partitioning.md", "statistics.md"])
def test_a_short_example_runs(page):
    (code,) = examples(page)
    exec(code, {})


def test_the_tutorial_builds_a_scheme_that_passes_and_beats_the_anchor(bench):
    new, check, run, show, bursts = commands("tutorial.md")
    (code,) = examples("tutorial.md")
    assert len([line for line in code.splitlines() if line]) <= 40

    assert bench(*new)[0] == 0
    Path("xor.py").write_text(code, encoding="utf-8")
    status, out, _ = bench(*check, *TINY)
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
    assert len(examples("plugins.md")) >= 3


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
    status, out, _ = bench("check", name, "--plugin", "example.py", *TINY)
    assert status == 0, out


def test_the_feedback_tutorial_builds_a_scheme_that_its_edit_improves(bench):
    new, check, run = commands("feedback.md")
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
    vmaf, report, new, check, own = commands("metrics.md")
    small = ["--size", "96x64", "--frames", 6, "--rates", 200, "--trials", 2, "--jobs", 0]
    assert "Mean VMAF" in bench(*vmaf, *small)[1]
    assert bench(*report, "--format", "md")[0] == 0
    assert "Mean SSIM" in Path("results/vmaf/report.md").read_text(encoding="utf-8")
    assert bench(*new)[0] == 0
    assert "worst-block:threshold" in bench("metrics", "--plugin", "worst-block.py")[1]
    Path("worst-block.py").write_text(*examples("metrics.md"), encoding="utf-8")
    assert bench(*check, "--size", "96x64", "--frames", 6)[0] == 0
    assert "Lower WORST-BLOCK is better" in " ".join(bench(*own, *small)[1].split())
