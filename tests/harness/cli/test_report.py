import re
from pathlib import Path

import pytest

TINY = ["--trace", "iid:loss=10%", "--size", "96x64", "--frames", "6", "--rates", "150,300", "--trials", "3"]


@pytest.fixture
def results(bench):
    def results(name, schemes, *options):
        assert bench("run", *TINY, "--jobs", 0, "--schemes", schemes, "--out", name, *options)[0] == 0
        return Path(name)

    return results


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_all_three_formats_from_the_folder_alone(bench, results):
    folder = results("first", "sdc,ms-mdc").rename("moved")
    before = contents(folder)
    status, out, _ = bench("report", folder)
    assert (status, out.split()) == (0, [str(folder / f"report.{kind}") for kind in ("md", "html", "tex")])
    assert contents(folder).items() >= before.items()  # `bench run` wrote the very same Markdown
    assert {path.name[:4] for path in folder.glob("figures/*.pdf")} == {"rate", "time"}
    assert "Norkin" in (folder / "report.bib").read_text()

    options = "--anchor", "ms-mdc", "--method", "akima", "--schemes", "sdc", "--label", "sdc=GOP=16"
    bench("report", folder, "--format", "md", *options, "--out", "paper")
    assert "| GOP=16 |" in Path("paper/report.md").read_text(encoding="utf-8")
    assert {path.name for path in Path("paper").iterdir()} == {"report.md", "ranking.csv", "figures"}
    assert "BD (akima) against ms-mdc" in Path("paper/report.md").read_text(encoding="utf-8")


def test_merged_folders_give_the_tables_of_one_run(bench, results):
    def rows(path):
        return re.findall(r"^\|.*", path.read_text(encoding="utf-8"), re.MULTILINE)

    first, second = results("first", "sdc"), results("second", "ms-mdc,sdc")
    before = contents(first) | contents(second)
    status, out, err = bench("report", first, second, "--format", "md")
    assert (status, err) == (0, "")
    assert rows(Path(out.strip())) == rows(results("both", "sdc,ms-mdc") / "report.md") != []
    assert bench("report", first, second, "--out", first)[0] == 2
    assert contents(first) | contents(second) == before


def test_bad_input_names_its_cause(bench, results):
    first, other = results("first", "sdc"), results("other", "sdc", "--seed", 1)
    Path("paper").mkdir()
    Path("paper/report.tex").write_text("mine")
    for arguments, message in (
        (["nowhere"], "nowhere has no manifest.json"),
        ([first, other], "--seed is 0 in the first and 1 in the second"),
        ([first, "--format", "docx"], "'docx' is no format"),
        ([first, "--method", "spline"], "no BD method"),
        ([first, "--anchor", "sdk"], "Did you mean sdc?"),
        ([first, "--schemes", "sdk"], "Did you mean sdc?"),
        ([first, "--label", "Proposed"], "is not SPEC=TEXT"),
        ([first, "--out", other], "is a results folder"),
        ([first, "--out", "paper"], "was not written by bench report"),
    ):
        status, _, err = bench("report", *arguments)
        assert (status, message in err) == (2, True), err
    assert Path("paper/report.tex").read_text() == "mine"
