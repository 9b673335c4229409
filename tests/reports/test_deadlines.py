import pandas as pd
import pytest

from reports import ReportError, Run, merge, write_report
from reports.analysis import analyse
from reports.content.names import file_stem
from reports.document import Figure, Table
from reports.measurements import Condition
from reports.report import compose

RACE = {100: {"sdc": {}, "nack": {"gain": -2}}, 400: {"sdc": {}, "nack": {"gain": 3}, "fec": {"gain": 1}}}


def blocks_of(results, manifest, frames=None):
    return compose(analyse(results, manifest, None, "pchip"), manifest, None, frames)


def figures(*run):
    return [block for block in blocks_of(*run) if isinstance(block, Figure)]


def folder(name, run):
    return Run(name, run[0], pd.DataFrame(), run[1])


def test_each_deadline_has_its_ranking_and_its_winner(timed, summary, tmp_path):
    results, manifest = timed(RACE, rates=[100, 200], trials=5)
    text = summary(results, manifest)
    assert "100 ms: sdc wins" in text
    assert "400 ms: nack wins" in text
    page = write_report(results, manifest, tmp_path).read_text(encoding="utf-8")
    assert page.index("400 ms: nack wins") < page.index("figures/deadline-") < page.index("## Results")
    assert all(words in page for words in ("round trip of 60 ms", "no congestion control", "whole clip"))
    ranks = pd.read_csv(tmp_path / "ranking.csv").set_index(["deadline_ms", "scheme"])["rank"].to_dict()
    assert ranks == {(100, "sdc"): 1, (100, "nack"): 2, (400, "nack"): 1, (400, "fec"): 2, (400, "sdc"): 3}


def test_a_rate_lost_at_one_deadline_does_not_bend_the_other_lines(timed):
    alike = {"sdc": {"noise": 0}}
    plot = figures(*timed({100: alike | {"nack": {"missing": [100]}}, 400: alike | {"nack": {}}}))[0]
    (line,) = (series for series in plot.series if series.label == "sdc")
    assert line.x == (100, 400)
    assert line.y[0] == pytest.approx(line.y[1])
    assert "200, 400 and 800 kbit/s" in plot.caption


def test_deadlines_run_at_other_rates_are_not_plotted_together(timed, summary):
    runs = timed({100: RACE[100]}, rates=[100, 200]), timed({400: RACE[400]}, rates=[400, 800])
    merged = merge([folder(name, run) for name, run in zip("ab", runs, strict=True)])
    assert "compare only within one" in summary(merged.results, merged.manifest)
    assert not any(plot.name.startswith("deadline") for plot in figures(merged.results, merged.manifest))


def test_the_plot_against_time_keeps_to_its_deadline(timed):
    results, manifest = timed({100: {"sdc": {}}, 400: {"sdc": {"gain": 5}}}, rates=[100], trials=1)
    plots = [plot for plot in figures(results, manifest, results.assign(frame=0)) if plot.layout == "panels"]
    assert [plot.series[0].y for plot in plots] == [(value,) for value in results["psnr"]]


def test_folders_merge_only_with_one_round_trip(timed, run):
    plain, first = folder("plain", run({"sdc": {}})), folder("first", timed(RACE))
    merged = merge([plain, first, folder("again", timed({400: RACE[400]}))])
    assert len(merged.results) == len(plain.results) + len(first.results)
    comparisons = analyse(merged.results, merged.manifest, None, "pchip")
    assert [each.condition.deadline_ms for each in comparisons] == [100, 400, None]
    assert list(merged.manifest["schemes"]) == ["sdc", "nack", "fec"]
    with pytest.raises(ReportError, match="--rtt is 60ms in the first and 90ms"):
        merge([plain, first, folder("far", timed(RACE, rtt="90ms"))])


def test_file_names_without_a_deadline_are_those_of_format_1():
    condition = Condition("scene", "q15-3pct", "stereo")
    assert file_stem("rate", condition) == "rate-stereo-scene-q15-3pct-4dd048d9"
    assert "-200ms-" in file_stem("rate", condition._replace(deadline_ms=200.0))


def test_a_scheme_with_feedback_has_its_whole_delay_its_freezes_and_its_mean_rate(timed):
    columns = {"delay_ms": 170, "frozen_share": 0.25, "freezes": 1.5, "feedback_kbps": 2, "peak_kbps": 300}
    columns |= {"packets_sent": 50, "packets_late": 2}
    results, manifest = timed({200: {"nack": columns}}, rates=[100], trials=2)
    tables = [one for one in blocks_of(results.assign(kbps=[93, 107]), manifest) if isinstance(one, Table)]
    shown = {name: cell for one in tables for name, cell in zip(one.header, one.rows[0].cells, strict=True)}
    expected = {
        "Delay ms": "170",
        "Frozen": "25%",
        "Freezes": "1.50",
        "Late %": "4.0",
        "Sent kbit/s": "100.0",
    }
    assert shown.items() >= (expected | {"Feedback kbit/s": "2.0", "Peak kbit/s": "300"}).items()


def test_a_skip_names_only_what_sets_it_apart(timed, summary):
    results, manifest = timed(RACE, rates=[100], trials=1)
    manifest["cells"] += [cell | {"trace": "other"} for cell in manifest["cells"]]
    skip = {"sequence": "scene", "scheme": "fec", "deadline_ms": 100, "target_kbps": 100, "reason": "slow"}
    manifest["skips"] = [skip | {"trace": trace} for trace in ("q15-3pct", "other")]
    assert "Skipped: fec within 100 ms: slow" in summary(results, manifest)
    del manifest["skips"][0]
    assert "Skipped: fec on other within 100 ms: slow" in summary(results, manifest)


def test_every_scheme_at_four_deadlines_fits_a_terminal(timed, summary):
    tracks = ["stereo"] * 16 + ["depth"] * 7 + ["multiview"] * 4
    field = {f"some-name-{n}": {"gain": n, "track": track} for n, track in enumerate(tracks)}
    slow = list(field)[:4]
    quick = {spec: options for spec, options in field.items() if spec not in slow}
    results, manifest = timed({100: quick, 200: field, 400: field, 1500: field}, rates=[100], trials=3)
    where = {"sequence": "scene", "trace": "q15-3pct", "deadline_ms": 100, "target_kbps": 100}
    manifest["skips"] = [where | {"scheme": spec, "reason": f"{spec} is slow"} for spec in slow]
    text = summary(results, manifest)
    assert len(text.splitlines()) <= 56
    assert f"{slow[-1]} within 100 ms" in " ".join(text.split())


def test_a_link_is_not_said_to_give_the_same_losses(timed):
    results, manifest = timed({200: {"nack": {}}}, rates=[100], trials=1, trace="link:kbps=500")
    manifest["traces"]["link:kbps=500"]["channel"] = "link"
    text = str(blocks_of(results, manifest))
    assert "same link from the same starting time" in text
    assert "met the same losses" not in text


def test_sequences_are_averaged_at_each_deadline(timed):
    (first, manifest), (second, _) = timed(RACE, trials=2), timed(RACE, trials=2, sequence="other")
    results = pd.concat([first, second.assign(psnr=second.psnr + 2)])
    average, scene, other, *_ = figures(results, manifest)
    assert "average of 2 sequences" in average.caption
    assert len({plot.name for plot in (average, scene, other)}) == 3
    assert average.tick_notes == scene.tick_notes
    assert average.series[0].y == pytest.approx([y + 1 for y in scene.series[0].y])
