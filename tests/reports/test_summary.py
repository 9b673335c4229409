import io
import subprocess
import sys

import pandas as pd
import pytest
from rich.console import Console

from reports import print_summary
from reports.analysis import analyse
from reports.document import Figure
from reports.render.markdown import to_markdown
from reports.report import compose


def words(text):
    return " ".join(text.split())


def report(results, manifest, anchor=None):
    blocks = compose(analyse(results, manifest, anchor, "pchip"), manifest, anchor)
    page = to_markdown([block for block in blocks if not isinstance(block, Figure)])
    return words(page.replace("|", " ").replace("\\", "").replace("&emsp;", ""))


def steady(made):
    """A run without luck: every trial is the first."""
    results, manifest = made
    return results.assign(psnr=results.groupby(["scheme", "target_kbps"]).psnr.transform("first")), manifest


def test_the_winner_and_its_deltas(run, summary):
    made = steady(run({"sdc": {"noise": 0}, "a": {"gain": 3, "noise": 0}}))
    text = words(summary(*made))
    assert "a wins: 3.00±0.00 dB over sdc" in text
    assert "20 -50.0 [-50.0,-50.0]" in text
    assert "-50.0 [-50.0,-50.0] +3.00±0.00" in report(*made)
    assert "on q15-3pct (stand-in)" in text
    assert "bench trace fetch q15" in text


def test_the_verdict_names_the_best_scheme_at_each_level_of_delay(run, summary):
    plan = {"sdc": (0, 0), "quick": (2, 40), "twin": (2, 40), "idle": (1, 200), "slow": (4, 1160)}
    schemes = {
        name: {"gain": gain, "noise": 0, "structure_delay_ms": delay, "fec_delay_ms": 0}
        for name, (gain, delay) in plan.items()
    }
    text = words(summary(*run(schemes | {"unsaid": {"gain": 3}})))
    assert "Best within 0 ms: sdc; 40 ms: quick = twin; 1160 ms: slow." in text


def test_two_dozen_schemes_fit_a_screen(run, summary):
    tracks = ["stereo"] * 13 + ["depth"] * 7 + ["multiview"] * 3
    names = {0: "sdc", 13: "sdc-depth", 20: "imvs-ip"}
    schemes = {
        names.get(n, f"nineteen-letters-{n:02}"): {"track": track, "gain": n % 13 / 3, "central_psnr": 40}
        | {"structure_delay_ms": 1000 * (n % 3), "fec_delay_ms": 160}
        for n, track in enumerate(tracks)
    }
    lines = summary(*run(schemes)).splitlines()
    assert len(lines) <= 50
    assert sum("BD-rate %" in line and "Mean dB" in line for line in lines) == 3


def test_a_real_trace_is_not_called_a_stand_in(run, summary):
    assert "stand-in" not in summary(*run({"sdc": {}}, trace="call.pcap"))


def test_ties_are_marked(run, summary):
    text = words(summary(*run({"a": {"noise": 0}, "b": {"noise": 0}, "sdc": {"gain": -1}})))
    assert "No clear winner: a equals b in every trial" in text
    assert all(row in text for row in ("1= a", "1= b", "3 sdc"))


def test_ties_across_ranks_are_shown(run, summary):
    results, manifest = run({"a": {"gain": 2}, "sdc": {"gain": 1}, "uneven": {}})
    assert "Possible places" not in report(results, manifest)
    results["psnr"] += (results.scheme == "uneven") * (results.trial % 2 * 20 - 10)
    assert "Possible places: a 1-2, uneven 1-3." in report(results, manifest)


def test_a_lead_under_the_resolution_of_the_rate_search_is_a_tie(run, summary):
    def verdict(gain):
        return words(summary(*steady(run({"a": {"gain": gain, "noise": 0}, "sdc": {"noise": 0}}))))

    assert "No clear winner: a leads sdc by under 0.05 dB" in verdict(0.04)
    assert "1= sdc" in verdict(0.04)
    assert "a wins: 0.06±0.00 dB" in verdict(0.06)
    assert "is within noise of" in words(summary(*run({"a": {"noise": 3}, "sdc": {"noise": 3}})))


def test_a_flat_anchor_gives_a_reason_and_a_ranking(run, summary):
    made = run({"sdc": {"gain": -9, "slope": 0, "noise": 0}, "a": {}, "b": {"gain": 1}})
    assert "No BD-rate (-) if" in words(summary(*made))
    text = report(*made)
    assert text.count("undefined a") == 2
    assert "a: the anchor curve does not rise" in text
    assert "b wins" in text


@pytest.mark.parametrize(
    ("schemes", "options", "expected"),
    [
        ({"sdc": {}, "a": {"gain": 1}}, {"trials": 1}, "one trial cannot show"),
        ({"sdc": {}, "a": {}}, {"rates": [100]}, "need two rates"),
        ({"sdc": {}, "a": {"sent": {100: 104}}}, {"rates": [100]}, "sent 100.0 to 104.0 kbit/s"),
        ({"a": {}, "b": {}}, {}, "the anchor sdc has no results"),
        ({"sdc": {"sent": {100: 150}}}, {}, "* kbit/s sent 150"),
        ({"sdc": {}, "a": {"sent": {100: 150}}}, {}, "leave out 100 kbit/s, beyond the reach of a."),
        ({"sdc": {}, "a": {"sent": {800: 600}}}, {}, "*: missed a target rate"),
        ({"sdc": {"sent": {100: 150}}}, {"rates": [100]}, "Not ranked"),
        ({"sdc": {}, "a": {"gain": 2, "premium_share": 0.2}}, {}, "up to 20% of its bytes without loss"),
        ({"a": {"side_psnr": 28.0, "central_psnr": 35.0}}, {}, "side/central 28.0/35.0"),
        ({"a": {"track": "depth", "psnr_depth": 41.0}}, {}, "depth 41.00±0.00"),
        ({"a": {"track": "multiview", "correct_frames": 0.75}}, {}, "correct frames % 75.0±0.0"),
    ],
)
def test_what_the_tables_say(run, summary, schemes, options, expected):
    made = run(schemes, **options)
    text = words(summary(*made)) + report(*made)
    assert expected in text
    assert "nan" not in text


@pytest.mark.parametrize("width", [50, 80])
def test_no_figure_is_cut(run, summary, width):
    schemes = {"sdc": {}, "roi-mdc:metric=pv:codec=hevc:threshold=0.25:design_loss=10%": {"gain": 2}}
    results, manifest = run(schemes, rates=[100 * 2**n for n in range(9)], sequence="clips/" * 30)
    text = summary(results, manifest, width)
    assert max(map(len, text.splitlines())) <= width
    assert "…" not in text
    for mean in results.groupby("scheme").psnr.mean():
        assert f"{mean:.2f}" in text


def test_the_ranking_is_one_table_at_80_columns(run, summary):
    text = summary(*run({"sdc": {}, "protect-left-raptor": {"gain": 7, "premium_share": 0.2}}))
    assert "# Scheme Mean dB Delay Bad n BD-rate %" in words(text)
    assert "Up to 20% sent without loss: protect-left-raptor" in words(text)
    assert text.count("\n1  protect-left-raptor  ") == 1


def test_names_stay_text(run, summary):
    text = summary(*run({"[red]a:smile:\x1b[2J": {}}, sequence="[b]\n"))
    assert r"[red]a:smile:\x1b[2J" in text
    assert r"[b]\n" in text


def test_a_console_that_knows_only_ascii(run):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    print_summary(*steady(run({"é": {}})), Console(file=stream, width=80))
    assert b"+-0." in stream.buffer.getvalue()


def test_remarks_are_said_once(run, summary):
    results, manifest = run({"sdc": {}, "a": {}, "b": {}})
    for cell in manifest["cells"][4:]:
        cell["notes"] = ["one region", f"used QP {cell['target_kbps']}"]
    manifest["cells"][0]["notes"] = ["coarse"]
    manifest["traces"]["q15-3pct"]["warnings"] = ["trials overlap"]
    manifest["sequences"]["scene"]["warnings"] = ["views differ in length"]
    nowhere = dict.fromkeys(["sequence", "trace", "target_kbps"])
    manifest["skips"] = [{**nowhere, "scheme": name, "reason": "no depth"} for name in "xy"]
    manifest["failures"] = [{**nowhere, "scheme": "a", "target_kbps": 50.0, "reason": "it broke"}]
    assert words(summary(results, manifest, anchor="typo")).endswith(
        "Failed: a at 50 kbit/s: it broke "
        "Skipped: x and y: no depth "
        "Warning: scene: views differ in length "
        "Warning: q15-3pct: trials overlap "
        "Warning: typo is not in this run, so it cannot be the anchor. "
        "The report has notes on sdc, a and b."
    )
    text = report(results, manifest)
    assert "Note: sdc at 100 kbit/s: coarse - Note: a and b: one region - Note: a and b at 100 kbit/s" in text


def test_empty_results_still_show_the_skips(run, summary):
    _, manifest = run({})
    manifest["skips"] = [
        {"sequence": "s", "scheme": "a", "trace": None, "target_kbps": None, "reason": "why"}
    ]
    assert words(summary(pd.DataFrame(), manifest)).endswith("no scheme ran. Skipped: a: why")


def test_the_summary_loads_no_heavy_library(run, tmp_path):
    run({"sdc": {}, "a": {}})[0].to_csv(tmp_path / "results.csv")
    script = (
        "import sys, pandas, rich, reports\n"
        "reports.print_summary(pandas.read_csv(sys.argv[1]), {}, rich.get_console(), anchor='sdc')\n"
        "print({'scipy', 'matplotlib', 'harness'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "results.csv"])
    assert b"BD-rate" in output
    assert output.split()[-1] == b"set()"
