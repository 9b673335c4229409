import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from reports import write_report
from reports.analysis import analyse
from reports.content.figures import rate_distortion_figure
from reports.content.names import file_stem
from reports.document import Heading, Items, Paragraph, Row, Table, printable
from reports.measurements import Condition
from reports.render import drawing
from reports.render.markdown import to_markdown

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
    assert line.margin == pytest.approx((2.093 * cells.sem()).tolist(), rel=1e-3)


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


def test_an_empty_run_has_a_report(run, tmp_path):
    assert "no results" in write_report(pd.DataFrame(), run({})[1], tmp_path).read_text(encoding="utf-8")
