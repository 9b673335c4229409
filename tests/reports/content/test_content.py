import numpy as np
import pandas as pd
import pytest

from reports.analysis import analyse
from reports.content.names import short_name
from reports.content.works import incomplete_citations
from reports.document import Figure, Prose, Table, references
from reports.render.bibtex import to_bibtex
from reports.report import compose


def blocks(results, manifest, kind, name="", frames=None):
    document = compose(analyse(results, manifest, None, "pchip"), manifest, None, frames)
    return [one for one in document if isinstance(one, kind) and getattr(one, "name", "").startswith(name)]


def first_row(table):
    return dict(zip(table.header, table.rows[0].cells, strict=True))


def test_the_bad_case_is_the_fifth_percentile(run):
    results, manifest = run({"sdc": {}}, trials=101, rates=[100])
    results["psnr"] = np.random.default_rng(0).permutation(101)
    (table,) = blocks(results, manifest, Table, "bad-case")
    assert first_row(table)["100 kbit/s"] == "5.00"
    assert table.rows[1].cells == ("worst trial", "0.00")


def test_views_losses_bits_and_delay(run):
    columns = {"psnr_left": 31, "psnr_right": 29, "ssim_left": 0.9, "residual_loss": 0.0125}
    columns |= {"packets_sent": 50, "packets_lost": 2, "structure_delay_ms": 120}
    columns |= {"video_kbps": 140, "redundancy_kbps": 50, "header_kbps": 10, "fec_delay_ms": None}
    made = run({"sdc": columns | {"stress_psnr": None}}, rates=[200])
    shown = first_row(*blocks(*made, Table, "views")) | first_row(*blocks(*made, Table, "costs"))
    expected = {"Left dB": "31.00±0.00", "Right dB": "29.00±0.00", "Left SSIM": "0.900", "Lost %": "4.0"}
    expected |= {"Residual %": "1.25", "Video %": "70.0", "Redundancy %": "25.0", "Headers %": "5.0"}
    assert shown.items() >= (expected | {"Structure ms": "120", "FEC ms": "-"}).items()


def test_details_stand_under_their_rate(run):
    results, manifest = run({"sdc": {}}, rates=[100, 200])
    manifest["cells"][0]["details"] = {"parity": 0.123456, "fits": True}
    manifest["cells"][1]["details"] = {"parity": 12345.6, "plan": "IPPD"}
    (table,) = blocks(results, manifest, Table, "details")
    assert [row.cells for row in table.rows[1:]] == [
        ("parity", "0.1235", "12346"),
        ("fits", "yes", "-"),
        ("plan", "-", "IPPD"),
    ]


def test_the_time_plot_shows_the_frames_of_the_middle_rate(run):
    results, manifest = run({"sdc": {}, "a": {"gain": 1}}, trials=1, rates=[100, 200, 400])
    frames = pd.concat([results.assign(frame=frame, psnr=results.psnr + frame) for frame in (1, 0)])
    (figure,) = blocks(results, manifest, Figure, "time", frames)
    psnr = results.set_index(["scheme", "target_kbps"]).psnr["a", 200]
    assert (figure.series[0].label, figure.series[0].y) == ("a", (psnr, psnr + 1))
    assert figure.backdrop.label == "sdc"


def test_only_traces_of_one_kind_are_joined_against_loss_rate(run):
    losses = {"q15-10pct": 0.11, "q15-3pct": 0.03, "lossless": 0, "onoff": 0, "iid:loss=5%": 0.05, "ge": 0.2}
    tables, traces = [], {}
    for trace, loss in losses.items():
        results, manifest = run({"sdc": {"packets_lost": int(trace != "lossless")}}, trace=trace, trials=2)
        tables.append(results.assign(psnr=40 - 100 * loss))
        traces[trace] = manifest["traces"][trace] | {"loss_rate": loss, "digest": None}
    q15, rest = blocks(pd.concat(tables), manifest | {"traces": traces}, Figure, "loss")
    assert (q15.layout, q15.series[0].x, q15.series[0].y) == ("lines", (0, 3, 11), (40, 37, 29))
    assert (rest.layout, rest.series[0].x) == ("points", (0, 5, 20))
    assert "stand-in" in q15.title
    assert "stand-in" not in rest.title + rest.caption


def test_the_methods_follow_the_manifest(run):
    results, manifest = run({"sdc": {}, "a": {}, "b": {}}, trials=7)
    manifest["experiment"].update(seed=5, header_bytes=12)
    for spec in "ab":
        manifest["schemes"][spec].update(citation={"title": "A paper", "authors": ["A. B"], "year": 2020})
    manifest["schemes"]["a"]["parameters"] = {"codec": "hevc", "fusion": False, "design_loss": None}
    prose = blocks(results, manifest, Prose)
    text = "".join(part for each in prose for part in each.parts if isinstance(part, str))
    for fact in (
        "scene (320×240, 30 frames at 25 Hz",
        "x264 core 165",
        "The video of a is HEVC, coded by x265. All other video is H.264",
        "12 header bytes",
        "7 trials (seed 5)",
        "A stand-in is not",
        "Parameters: codec=hevc, fusion=false.",
    ):
        assert fact in text
    assert [work.title for work in references(prose)].count("A paper") == 1


@pytest.mark.parametrize(
    "names",
    [
        {"../data/video/ballroom/": "ballroom", "ge:loss=5%": "ge:loss=5%", "./": "./"},
        {
            "x/a/left.mkv:right=x/a/right.mkv": "left.mkv:right=right.mkv",
            r"C:\loss\3.dat:lost=0": "3.dat:lost=0",
        },
        {"x/a/clip": "a/clip", "x/b/clip": "b/clip", "clip": "clip", "./clip": "./clip"},
    ],
)
def test_paths_are_shortened_but_stay_distinct(names):
    assert {spec: short_name(spec, {"sequences": names}) for spec in names} == names


def test_the_methods_say_how_the_second_view_was_rendered(run):
    results, manifest = run({"a": {"track": "depth", "psnr_rendered": 30, "psnr_virtual": 28}}, trials=1)
    manifest["tracks"]["depth"] |= {"column": "psnr_rendered", "components": {"colour": 1, "depth": 0}}
    manifest["sequences"]["scene"]["disparity"] = [0, 0.03]
    assert "shift by 0% and 3% of the width in scene" in str(blocks(results, manifest, Prose))
    assert first_row(*blocks(results, manifest, Table, "views"))["Rendered dB"] == "28.00"


def test_nothing_is_said_of_h264_where_it_was_not_used(run):
    results, manifest = run({"mine": {}}, trials=1)
    manifest["schemes"]["mine"]["codec"] = "VP9"
    text = str(compose(analyse(results, manifest, None, "pchip"), manifest, None))
    assert "The video is VP9." in text
    assert "H.264" not in text
    assert "x264" not in text


def test_an_incomplete_citation_tells_the_author_and_not_the_reader(run):
    results, manifest = run({"a": {}, "b": {}}, trials=1)
    manifest["schemes"]["a"]["citation"] = {"title": "Vague (title and authors unknown)", "year": 2010}
    whole = {"title": "Whole", "authors": ["A. Bee"], "venue": "A Journal", "year": 2018, "doi": "10.1/a_b"}
    manifest["schemes"]["b"]["citation"] = whole
    (warning,) = incomplete_citations("ab", manifest)
    assert "of a lacks its authors and venue" in warning
    bib = to_bibtex(blocks(results, manifest, Prose))
    assert bib.count("%") == bib.count("% Incomplete: add the authors, venue.\n@misc{vague2010") == 1
    assert "unknown" not in bib
    assert "doi = {10.1/a_b}" in bib
    # The key that a paper written with the first release cites.
    assert "{bee2018-226e," in bib
