import json

import pytest
import typer
from typer.testing import CliRunner

from harness.cli.bdrate import bdrate
from reports import ReportError


@pytest.fixture
def compare(tmp_path):
    app = typer.Typer()
    app.command()(bdrate)
    (tmp_path / "anchor.csv").write_text("kbps,psnr\n100,30\n200,33\n400,36\n800,39\n")

    def invoke(points, *options):
        (tmp_path / "test.csv").write_text(f"kbps,psnr\n{points}".replace(" ", "\n"))
        files = [str(tmp_path / name) for name in ("anchor.csv", "test.csv")]
        return CliRunner().invoke(app, [*files, *options], catch_exceptions=False)

    return invoke


@pytest.mark.parametrize("method", ["pchip", "cubic", "akima"])
def test_half_the_rate_as_json(compare, method):
    assert json.loads(compare("50,30 100,33 200,36 400,39", "--json", "--method", method).stdout) == {
        "bd_rate_percent": pytest.approx(-50),
        "bd_psnr_db": pytest.approx(3),
        "method": method,
        "warnings": [],
    }


def test_without_overlap_bd_psnr_is_still_given(compare):
    figures = json.loads(compare("100,40 800,49", "--json").stdout)
    assert (figures["bd_rate_percent"], figures["bd_psnr_db"]) == (None, pytest.approx(10))
    assert "BD-rate: undefined (no overlap in quality" in compare("100,40 800,49").stdout


def test_a_falling_curve_is_flagged(compare):
    assert "rising part" in compare("100,30 200,33 400,35 800,34.5").stdout


@pytest.mark.parametrize("method", ["pchip", "cubic", "akima"])
def test_a_falling_curve_claims_no_gain(compare, method):
    figures = json.loads(compare("100,30 200,33 400,35 800,34.5", "--json", "--method", method).stdout)
    assert 0 < figures["bd_rate_percent"] < 5  # a cubic through all four points gives -41


def test_little_overlap_is_flagged(compare):
    assert "little overlap" in compare("100,38.5 800,47").stdout


def test_rates_in_another_unit_draw_a_warning(compare):
    assert "same unit" in compare("100000,30 800000,39").stderr


def test_an_unknown_method_is_bad_input(compare):
    with pytest.raises(ReportError, match="no BD method"):
        compare("100,30 200,33", "--method", "spline")
