import pandas as pd
import pytest

from reports.analysis import analyse
from reports.averages import averages
from reports.content.standings import sequence_tables


def average_of(*runs):
    (average,) = averages(analyse(pd.concat([results for results, _ in runs]), runs[0][1], None, "pchip"))
    return average


def test_deltas_are_the_arithmetic_means_over_sequences(run):
    exact = {"noise": 0}
    average = average_of(
        run({"sdc": exact, "a": exact | {"gain": 3}}, sequence="one"),
        run({"sdc": exact, "a": exact | {"gain": 6}}, sequence="two", rates=[50, 100, 200, 400]),
    )
    assert average.bd_rate["a"].estimate.value == pytest.approx((-50 - 75) / 2)
    assert average.bd_psnr["a"].estimate.value == pytest.approx(4.5)
    assert average.ranking.lead("a", "sdc").value == pytest.approx(4.5)
    (table,) = sequence_tables(average, {})
    assert [(row.cells[0], row.cells[1][:5]) for row in table.rows] == [
        ("a", "-62.5"),
        ("one", "-50.0"),
        ("two", "-75.0"),
    ]


def test_sequences_that_share_their_luck_do_not_narrow_the_interval(run):
    schemes = {"sdc": {"noise": 1}, "a": {"gain": 1, "noise": 1}}
    same = average_of(*(run(schemes, sequence=name, trials=200) for name in "abcd"))
    alone = same.parts[0]
    assert same.bd_psnr["a"].estimate.margin == pytest.approx(alone.bd_psnr["a"].estimate.margin)
    assert same.bd_rate["a"].estimate.margin == pytest.approx(alone.bd_rate["a"].estimate.margin)
    apart = average_of(*(run(schemes, sequence=name, seed=ord(name), trials=200) for name in "abcd"))
    assert apart.bd_psnr["a"].estimate.margin < 0.75 * alone.bd_psnr["a"].estimate.margin


def test_what_one_sequence_lacks_is_not_averaged(run):
    average = average_of(
        run({"sdc": {}, "a": {"gain": 1}, "b": {"gain": 5}}, sequence="one"),
        run({"sdc": {}, "a": {"gain": 20}}, sequence="two"),
    )
    assert average.ranking.ranks() == {"a": 1, "sdc": 2}
    assert average.bd_rate["a"].estimate is average.bd_psnr["b"].estimate is None
    assert average.bd_psnr["a"].estimate.value == pytest.approx(10.5, abs=0.1)
