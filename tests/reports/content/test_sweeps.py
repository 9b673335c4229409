import pandas as pd
import pytest

from reports.content.sweeps import find_sweeps
from reports.document import Figure
from reports.report import compose
from reports.selection import select


def plots(results, manifest, **options):
    shown = select(results, manifest, **options)
    return [one for one in compose(shown.comparisons, shown.manifest, None) if isinstance(one, Figure)]


def test_a_sweep_is_specs_that_differ_in_one_key():
    specs = ["fec:gop=4:risk=1", "fec:risk=1:gop=8", "fec:gop=16:risk=2", "sdc:gop=4", "fec", r"C:\a:lost=0"]
    assert find_sweeps(specs) == {"gop": {"fec:risk=1": {"4": specs[0], "8": specs[1]}}}


def test_schemes_are_plotted_by_the_size_of_their_parameter_even_if_labelled(run):
    gains = {"fec:gop=16": 3, "fec:gop=4": 1, "fec:gop=8": 5, "sdc:fuse=true": 2, "sdc:fuse=false": 0}
    made = run({spec: {"gain": gain, "noise": 0} for spec, gain in gains.items()}, trials=2)
    _, gop, fuse = plots(*made, labels={"fec:gop=8": "Proposed"})
    (line,) = gop.series
    assert (gop.x_label, line.label, line.x) == ("gop", "fec", (4, 8, 16))
    assert [y - line.y[0] for y in line.y] == pytest.approx([0, 4, 2])
    assert (fuse.categories, fuse.layout) == (("true", "false"), "points")
    assert fuse.series[0].y[0] - fuse.series[0].y[1] == pytest.approx(2)
    assert gop.name != fuse.name


def test_traces_are_plotted_over_the_rates_that_all_reach(run):
    tables, traces = [], {}
    for burst, gain, missing in ("0.2s", -3, [100]), ("50ms", 0, []):
        field = {"sdc": {"gain": gain, "noise": 0}, "a": {"missing": missing}}
        results, manifest = run(field, trace=f"ge:loss=3%:burst={burst}", trials=2)
        tables.append(results)
        traces |= {
            spec: entry | {"loss_rate": 0.03 + gain * 1e-17} for spec, entry in manifest["traces"].items()
        }
    *others, plot = plots(pd.concat(tables), manifest | {"traces": traces})
    (line,) = (series for series in plot.series if series.label == "sdc")
    assert (plot.x_label, line.x) == ("burst (ms)", (50, 200))
    assert line.y[0] - line.y[1] == pytest.approx(3)
    assert all(other.name.startswith("rate") for other in others)
