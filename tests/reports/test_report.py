import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from reports import write_report, write_reports
from reports.analysis import analyse
from reports.content.figures import rate_distortion_figure
from reports.content.names import file_stem
from reports.document import Heading, Items, Paragraph, Row, Table, printable
from reports.measurements import Condition
from reports.render import drawing
from reports.render.files import foreign_files
from reports.render.markdown import to_markdown
from reports.report import compose

PARSER = MarkdownIt().enable(["table", "strikethrough"])


def inline(markdown):
    return [token.children for token in PARSER.parse(markdown) if token.type == "inline"]


def test_the_report_has_tables_and_a_plot_with_names_as_text(run, tmp_path):
    name = r"_<b>$\nope$|[x](y)*"
    path = write_report(*run({"sdc": {}, name: {"gain": 1}}, sequence="../a b/$\\x$/動画"), tmp_path / "new")
    page = path.read_text(encoding="utf-8")
    assert PARSER.render(page).count("<table>") == 5
    assert sum([token.content for token in line] == [name] for line in inline(page)) == 5
    (image,) = (token for line in inline(page) for token in line if token.type == "image")
    assert (path.parent / image.attrs["src"]).read_bytes().startswith(b"\x89PNG")
    assert "bench run --schemes all" in page


@given(st.text("\\`*_[]()<>|&~$#!-+=.:;1a \n\x1b", min_size=1).filter(str.strip))
def test_any_text_survives_markdown(text):
    blocks = [Heading(text, 2), Paragraph(text), Items((text,)), Table("n", "c", ("h",), (Row((text,)),))]
    heading, paragraph, item, _, _, cell = inline(to_markdown(blocks))
    for tokens in (heading, paragraph, item, cell):
        assert [(token.type, token.content) for token in tokens] == [("text", printable(text).strip())]


def test_the_plot_shows_real_rates_and_intervals(run):
    results, manifest = run({"sdc": {"sent": {100: 150}}})
    (line,) = rate_distortion_figure(analyse(results, manifest, None, "pchip")[0], manifest).series
    cells = results.groupby("target_kbps").psnr
    assert (line.x, line.flagged) == ((150, 200, 400, 800), (0,))
    assert line.y == pytest.approx(cells.mean().tolist())
    assert [sum(bar) / 2 for bar in line.bars] == pytest.approx((2.093 * cells.sem()).tolist(), rel=0.25)


def test_file_names_are_safe_and_distinct():
    stems = {
        file_stem("rate", Condition(name, "ge:loss=5%", "stereo")) for name in ("../A", "../a", "é" * 300)
    }
    assert len(stems) == 3
    assert all(stem.isascii() and stem.replace("-", "").isalnum() and len(stem) < 100 for stem in stems)


def test_a_figure_is_drawn_again_only_if_it_changed_or_is_damaged(run, tmp_path, monkeypatch):
    results, manifest = run({"sdc": {}}, trials=1, rates=[100])
    write_report(results, manifest, tmp_path)
    drawn, draw = [], drawing.draw
    monkeypatch.setattr(drawing, "draw", lambda *arguments: drawn.append(arguments) or draw(*arguments))
    write_report(results, manifest, tmp_path)
    assert not drawn
    write_report(results.assign(psnr=20.0), manifest, tmp_path)
    assert len(drawn) == 1
    (picture,) = (tmp_path / "figures").iterdir()
    picture.write_bytes(picture.read_bytes()[:-100])
    write_report(results.assign(psnr=20.0), manifest, tmp_path)
    assert len(drawn) == 2


def test_the_report_opens_with_the_verdicts_and_a_plot(run):
    results, manifest = run({"sdc": {}, "a": {"gain": 1}})
    _, verdict, plot, *_ = compose(analyse(results, manifest, None, "pchip"), manifest, None)
    assert verdict.parts[0].startswith("a wins")
    assert plot.name.startswith("rate")


def test_ranking_csv_holds_the_ranking_and_no_formula(run, tmp_path):
    costs = {"structure_delay_ms": 40, "fec_delay_ms": 120, "central_psnr": 38.0}
    results, manifest = run({"sdc": {}, "=a;@b": costs | {"gain": 3}, "flat": {"slope": 0}})
    write_reports(results, manifest, tmp_path, [])
    best, anchor, flat = pd.read_csv(tmp_path / "ranking.csv").itertuples()
    own = results[results.scheme == "=a;@b"].psnr
    assert (best.scheme, best.anchor, best.rank, best.trials) == ("'=a;'@b", "sdc", 1, 20)
    assert (best.mean, best.delay_ms, best.bad_trials) == pytest.approx((own.mean(), 160, (own <= 35).mean()))
    assert best.low < best.mean < best.high
    assert best.bd_rate_low < -50 < best.bd_rate_high
    assert pd.isna([best.notes, best.deadline_ms, anchor.bd_rate, anchor.delay_ms, flat.bd_rate]).all()
    assert flat.notes.startswith("no BD-rate: ")
    assert not foreign_files(tmp_path, [])
    (tmp_path / "ranking.csv").write_text("my,own\n")
    assert foreign_files(tmp_path, []) == [tmp_path / "ranking.csv"]


def test_an_empty_run_has_a_report(run, tmp_path):
    assert "no results" in write_report(pd.DataFrame(), run({})[1], tmp_path).read_text(encoding="utf-8")
