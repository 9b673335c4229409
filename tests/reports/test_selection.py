import json

import pandas as pd
import pytest

from reports import ReportError, plots_of, ranking_of, report_of, write_report, write_reports

FIELD = {"sdc": {}, "best": {"gain": 4}, "mine:gop=4": {"gain": 2}, "mine:gop=8": {"gain": 1}}


def test_chosen_schemes_are_ranked_among_themselves_against_the_hidden_anchor(run):
    made = run(FIELD)
    whole = ranking_of(*made).set_index("scheme")
    part = ranking_of(*made, schemes="mine:gop=4,8", labels={"mine:gop=4": "Proposed"})
    assert part[["scheme", "rank", "anchor"]].to_numpy().tolist() == [
        ["Proposed", 1, "sdc"],
        ["mine:gop=8", 2, "sdc"],
    ]
    figures = ["mean", "low", "high", "bd_rate", "bd_rate_low"]
    assert (part[figures].to_numpy() == whole.loc[["mine:gop=4", "mine:gop=8"], figures].to_numpy()).all()


def test_a_selection_owns_up_to_it_and_leaves_ranking_csv_whole(run, tmp_path):
    made = run(FIELD, rates=[100, 200], trials=3)
    write_reports(*made, tmp_path, [])
    whole = (tmp_path / "ranking.csv").read_bytes()
    labels = {"mine:gop=4": "Proposed, v2", "sdc": "Plain"}
    frames = made[0].assign(frame=0)
    page = write_report(
        *made, tmp_path, frames=frames, schemes=["mine:gop=4", "sdc"], labels=labels
    ).read_text("utf-8")
    assert (tmp_path / "ranking.csv").read_bytes() == whole
    for fact in ("Proposed, v2 wins", "against Plain", "Proposed, v2 (mine:gop=4)", "The grey line is Plain"):
        assert fact in page
    assert page.count("The run also had best and mine:gop=8.") == page.count("best and") == 2
    assert "| best" not in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schemes": ["bset"]}, "Did you mean best"),
        ({"schemes": []}, "no scheme is chosen"),
        ({"labels": {"mine": "Proposed"}}, "could be mine:gop=4 or mine:gop=8"),
        ({"labels": {"best": "sdc"}}, "both be called sdc"),
        ({"labels": {"best": " "}}, "must be some text"),
    ],
)
def test_a_bad_choice_is_named(run, options, message):
    with pytest.raises(ReportError, match=message):
        ranking_of(*run(FIELD, rates=[100], trials=1), **options)


def test_the_ranking_as_a_frame_is_ranking_csv(run, tmp_path):
    made = run(FIELD)
    write_reports(*made, tmp_path, [])
    stored, frame = pd.read_csv(tmp_path / "ranking.csv").drop(columns="notes"), ranking_of(*made)
    assert frame["rank"].tolist() == stored.pop("rank").tolist()
    pd.testing.assert_frame_equal(frame[stored.columns], stored, check_dtype=False, atol=1e-6)


def test_a_table_can_carry_its_manifest_and_frames(run):
    results, manifest = run({"sdc": {}}, rates=[100], trials=1)
    with pytest.raises(ReportError, match="carries no manifest"):
        plots_of(results)
    results.attrs = {"manifest": json.dumps(manifest), "frames": results.assign(frame=0).to_csv(index=False)}
    assert [plot.name[:4] for plot in plots_of(results)] == ["rate", "time"]


def test_plots_and_the_report_display_themselves(run, tmp_path):
    made = run({"sdc": {}, "<b>": {"gain": 1}}, rates=[100, 200], trials=2)
    (plot,) = plots = plots_of(*made)
    assert plot._repr_png_()[0].startswith(b"\x89PNG")
    assert plot.figure().axes[0].get_xlabel() == "Rate sent (kbit/s)"
    plot.save(tmp_path / "plot.pdf")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    assert "<img" in plots._repr_html_()
    page = report_of(*made)._repr_html_()
    assert "&lt;b&gt;</td>" in page
    rules = page[page.index("<style>") + 7 : page.index("</style>")].split("}")[:-1]
    assert all(
        name.strip().startswith(".stereobench") for rule in rules for name in rule.split("{")[0].split(",")
    )
