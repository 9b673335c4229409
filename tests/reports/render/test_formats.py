import itertools
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports import ReportError, write_report, write_reports
from reports.document import Figure, Row, Series, Table, wrap
from reports.render import fonts
from reports.render.drawing import draw
from reports.render.latex_tables import MOST_LINES, to_floats
from reports.render.latex_text import escape, flowing
from reports.render.lines import _spread

NAMES = ["[<script>x</script>&amp;\"'", r"*\input{x}$^_~#%|--`", "動画 é ø α Я 😀\x1b"]


def needs(*programs):
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} not installed")


@pytest.fixture
def odd(run):
    """A run in which all that a user can name has an awkward name."""
    results, manifest = run(
        {"sdc": {}} | {name: {"gain": 1} for name in NAMES}, trials=3, rates=[100, 200], trace="a_b%{"
    )
    for name in NAMES:
        citation = {
            "title": f"}}{name}",
            "authors": [name, "A, B, C, D", "X and Y"],
            "venue": name,
            "year": 1,
        }
        manifest["schemes"][name].update(summary=name, citation=citation, parameters={name: name})
        manifest["cells"][0]["details"][name] = name * 9
        manifest["cells"][0]["notes"].append(name)
    manifest["command"] = f"bench run --trace {'/long_path' * 30} {NAMES[1]}"
    return results, manifest


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_stands_alone_and_names_stay_text(odd, tmp_path):
    (path,) = write_reports(*odd, tmp_path, ["html"])
    page = Page(path.read_text(encoding="utf-8"))
    assert set(tmp_path.iterdir()) == {path, tmp_path / "ranking.csv"}
    assert {"table", "img"} <= page.tags
    assert not page.tags & {"script", "link"}
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert set(NAMES[:2]) <= set(page.texts)


@needs("chromium", "pdftotext")
def test_a_browser_shows_the_tables_and_the_plot(odd, tmp_path):
    (path,) = write_reports(*odd, tmp_path, ["html"])
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    files = [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={tmp_path / 'page.pdf'}"]
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), *files, path.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    text = printed(tmp_path / "page.pdf")
    assert "<script>x</script>" in text
    assert text.count("a_b%{") > 5
    assert "\nsceneona_b%{\n" not in text  # the text that stands in for a broken image


def printed(pdf):
    return subprocess.check_output(["pdftotext", pdf, "-"]).decode().replace(" ", "")


def compiled(folder, name, *programs):
    for program in programs:
        options = ["-interaction=nonstopmode", "-no-shell-escape"] * (program == "pdflatex")
        done = subprocess.run([program, *options, name], cwd=folder, capture_output=True, timeout=120)
        assert done.returncode == 0, done.stdout[-2000:].decode(errors="replace")
    return (folder / f"{name}.log").read_text(errors="replace")


@needs("pdflatex", "bibtex", "pdftotext")
def test_the_latex_compiles_whole_and_table_by_table(odd, tmp_path):
    write_reports(*odd, tmp_path, ["latex"])
    log = compiled(tmp_path, "report", "pdflatex", "bibtex", "pdflatex", "pdflatex")
    assert not re.search(r"(Reference|Citation) `[^']*'|undefined (references|citations)", log)
    assert "Overfull" not in log
    text = printed(tmp_path / "report.pdf")
    assert all(name in text for name in (*NAMES[:2], "[U+52D5]", "Bjøntegaard"))

    tables = "".join(rf"\input{{tables/{path.name}}}" for path in (tmp_path / "tables").iterdir())
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}x{tables}"
        r"\end{document}"
    )
    assert "Overfull" not in compiled(tmp_path, "paper", "pdflatex")
    assert "Ranking" in printed(tmp_path / "paper.pdf")


@given(st.text())
def test_any_text_is_ascii_with_balanced_braces(text):
    for latex in escape(text), flowing(text):
        assert latex.isascii()
        assert latex.count("{") == latex.count("}")
        assert latex.count("%") == latex.count(r"\%")


def test_a_spec_wraps_between_its_parameters():
    assert wrap("roi-mdc:gop=16:slice_bytes=500", 16) == ["roi-mdc:gop=16", ":slice_bytes=500"]
    assert wrap("a b abcdefg", 3) == ["a b", "abc", "def", "g"]


def test_a_long_table_continues_and_loses_no_row():
    rows = tuple(Row((f"row{n}x", "-1"), minor=bool(n % 4) or n > 40) for n in range(130))
    floats = to_floats(Table("name", "c", ("a", "b"), rows)).split(r"\end{table}")[:-1]
    assert sum(text.count("x & $-$1") for text in floats) == 130
    assert max(text.count("x & ") for text in floats) <= MOST_LINES
    assert "".join(floats).count(r"\label") == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", ["lines", "panels"])
@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_any_name_is_drawn_without_a_warning_and_always_alike(kind, layout):
    series = tuple(Series(name, n, (1.0,), (30.0,)) for n, name in enumerate(NAMES))
    figure = Figure("name", "", "動画 \U0010fffd ก", "x", "y", series, layout=layout)
    assert draw(figure, kind) == draw(figure, kind)


def test_a_character_that_no_font_has_is_spelt_out(monkeypatch):
    monkeypatch.setattr(fonts, "_FALLBACKS", ("No Such Font",))
    assert fonts.Lettering("é動")("é動") == "é[U+52D5]"


def test_a_new_experiment_removes_the_old_report_and_nothing_else(run, tmp_path):
    def files():
        return {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}

    old = run({"sdc": {}}, trials=2, rates=[100], sequence="old")
    write_reports(*old, tmp_path, ["md", "html", "latex"])
    (tmp_path / "figures" / "mine.png").touch()
    before = files()
    old[0].to_csv(tmp_path / "copy")
    write_report(pd.read_csv(tmp_path / "copy"), old[1], tmp_path)
    assert files() == before
    write_report(*run({"sdc": {}}, trials=2, rates=[100], sequence="new"), tmp_path)
    kept = {name for name in files() if "-new-" not in name}
    assert kept == {"report.md", "ranking.csv", "figures/mine.png"}


def test_an_unwritable_folder_is_named(run, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ReportError, match=r"cannot write the report to .*file"):
        write_reports(pd.DataFrame(), run({})[1], tmp_path / "file", ["html"])


@needs("pdftotext")
@pytest.mark.parametrize("layout", ["lines", "panels"])
def test_a_plot_of_16_schemes_takes_under_a_third_of_a_column_and_has_no_title(layout, tmp_path):
    names = [f"some-scheme-{n}" for n in range(15)] + ["protect-left-raptor"]
    series = tuple(Series(name, n, (1.0, 2.0), (30.0, n)) for n, name in enumerate(names))
    pdf = draw(Figure("name", "", "Heading", "x", "y", series, layout=layout), "pdf")
    width, height = map(float, re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf).groups())
    assert (width, height <= 0.28 * 9.25 * 72) == (252, True)
    (tmp_path / "plot.pdf").write_bytes(pdf)
    text = printed(tmp_path / "plot.pdf")
    assert all(name in text for name in names)
    assert "Heading" not in text


@given(st.lists(st.floats(0, 3), min_size=1, max_size=20))
def test_labels_beside_their_lines_keep_their_order_and_do_not_collide(ends):
    places = _spread(ends, 0.1, 0, 3)
    assert all(-1e-9 <= place <= 3 + 1e-9 for place in places)
    for (end, place), (other_end, other) in itertools.combinations(zip(ends, places, strict=True), 2):
        assert (place - other if end >= other_end else other - place) > 0.1 - 1e-9
