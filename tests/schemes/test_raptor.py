import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import DecodedPicture, Picture, pack_varint
from harness.transport.framing import payloads_in, pieces
from schemes.raptor import loss_model
from schemes.raptor.allocation import Problem, allocate
from schemes.raptor.claims import TABLES, baseline_columns
from schemes.raptor.encoder_model import LayerModel, fit_error, fit_layer
from schemes.raptor.layers import one_slice_each, split_into_gops
from schemes.raptor.receiver import conceal_from_better

RENA = [  # Table 1
    LayerModel(1.605e11, 6050, -289860),
    LayerModel(3.483e13, 51858, 6142922, (0.616,)),
    LayerModel(4.535e13, 50000, 4056654, (0.308, 0.086)),
]
GRID = np.array(list(itertools.product([2e4, 6e4, 2e5], [1.5e5, 5e5, 1.3e6], [1e5, 3e5, 9e5])))
PAPER_SCHEMES = ["uep-raptor", "eep-raptor", "protect-left-raptor"]
SMALL = {"size": "128x96", "frames": 12, "rates": 400}
MARK = b"\x3c"

payload_lists = st.lists(st.binary(min_size=1, max_size=300).map(lambda data: b"\0" + data), max_size=12)


def rena(kbps, p=0.1):
    bits = np.full(3, 1200.0)
    losses = np.array([1.2e9, 1.9e10, 4e8])  # not published; of the order that Table 3 implies
    costs = {"symbol": bits, "source_cost": bits, "repair_cost": bits}
    return Problem(models=RENA, losses=losses, p=p, budget=1000 * kbps, sampled=GRID, **costs)


@pytest.mark.parametrize("layer", range(3))
def test_the_fit_finds_known_parameters(layer):
    distortions = RENA[layer].distortion(GRID)
    model = fit_layer(layer, GRID, distortions)
    assert (model.theta, model.r0, *model.c) == pytest.approx(
        (RENA[layer].theta, RENA[layer].r0, *RENA[layer].c), rel=1e-3
    )
    assert fit_error(model, GRID, 1.25 * distortions) == pytest.approx(0.2)


@pytest.mark.parametrize("row", TABLES[:6])
def test_the_published_models_give_about_the_rates_of_table_3(row):
    rates, rho = allocate(rena(row[0]))
    assert rates @ (1 + rho) == pytest.approx(1000 * row[0], rel=1e-4)
    assert rates[1:] / 1000 == pytest.approx(row[2:4], rel=0.09)
    assert rates[0] / 1000 == pytest.approx(row[1], rel=0.35)
    assert rho.argmax() == 0


def test_no_point_of_a_random_search_beats_sqp():
    problem, rng = rena(1000), np.random.default_rng(0)
    rates, rho = allocate(problem)
    best = problem.distortion(rates, rho)
    for spread in np.repeat([0.01, 0.1, 0.5], 300):
        other_rates, other_rho = np.array([rates, rho]) * np.exp(rng.normal(0, spread, (2, 3)))
        other_rates *= problem.budget / problem.cost(other_rates, other_rho)
        assert problem.distortion(other_rates, other_rho) >= best * (1 - 1e-6)


def test_parity_goes_only_where_it_helps():
    assert not allocate(rena(1000, p=0))[1].any()
    assert not allocate(rena(1000, p=1))[1].any()
    harmless_right = dataclasses.replace(rena(1000), losses=np.array([1.2e9, 1.9e10, 1e6]))
    assert (allocate(harmless_right)[1] > 0).tolist() == [True, True, False]


def test_the_baseline_columns_of_tables_3_and_4():
    assert baseline_columns() == pytest.approx(TABLES[:, 7:], abs=0.0015)


def test_eq_5_is_continuous_and_halves():
    assert [loss_model.undecoded(100, n, 0.5) for n in (0, 75, 100, 101, 102)] == pytest.approx(
        [100, 50, 100 / 3, 50 / 3, 25 / 3]
    )


def test_propagation_agrees_with_following_an_error_frame_by_frame():
    def spread(view, start, t=7):
        left = right = total = 0.0
        for frame in range(start, t):
            left = float(view == "left")
            right = 1.0 if (view, frame) == ("right", start) else (right + left) / 2
            total += left + right
        return total

    left, right = (np.mean([spread(view, m) for m in range(n, 7)]) for view, n in (("left", 1), ("right", 0)))
    assert loss_model.propagation(7) == pytest.approx([14, left, right])


def test_concealment_errors_of_plain_pictures():
    flat = [Picture(np.full((16, 32), value)) for value in (10, 14, 20)]
    halves = Picture(np.repeat([[10, 13]], 16, axis=1).repeat(16, axis=0))
    assert loss_model.spatial_error(halves) == 512 * 3**2
    assert loss_model.temporal_error(flat) == 512 * (4**2 + 6**2)
    assert loss_model.inter_view_error(flat[:2], flat[1:]) == 512 * (4**2 + 6**2) * 2


def test_each_right_macroblock_comes_from_the_candidate_that_fits_its_neighbours():
    truth = np.random.default_rng(0).integers(0, 200, (48, 96))
    first, second, missing = truth.copy(), truth.copy(), np.zeros((3, 6), bool)
    first[:, 48:] += 30
    second[:, :48] += 30
    missing[1, 1] = missing[0, 5] = True
    holes = Picture(np.where(missing.repeat(16, 0).repeat(16, 1), 128, truth))
    decoded = DecodedPicture(holes, missing)
    assert conceal_from_better(decoded, Picture(first), Picture(second)) == Picture(truth)


@given(payload_lists, st.integers(40, 200), st.randoms())
def test_a_stream_yields_exactly_the_payloads_whose_bytes_arrived(payloads, size, random):
    symbols = pieces(payloads, size, MARK)
    assert all(len(symbol) <= size for symbol in symbols)
    lost = [random.random() < 0.3 for _ in symbols]
    lengths = [len(pack_varint(len(payload)) + payload) for payload in payloads]
    cuts = [sum(lengths) * n // max(1, len(symbols)) for n in range(len(symbols) + 1)]
    gone, ends = np.repeat(lost, np.diff(cuts)), np.cumsum(lengths)
    whole = [p for p, end, n in zip(payloads, ends, lengths, strict=True) if not gone[end - n : end].any()]
    assert (
        payloads_in([None if x else symbol for x, symbol in zip(lost, symbols, strict=True)], MARK) == whole
    )


@given(payload_lists, st.integers(40, 200))
def test_slices_travel_bare_unless_too_long(payloads, limit):
    symbols = one_slice_each(payloads, limit, MARK)
    assert all(len(symbol) <= limit + 1 for symbol in symbols)
    assert [s for s in symbols if not s.startswith(MARK)] == [p for p in payloads if len(p) <= limit + 1]
    assert payloads_in(symbols, MARK) == payloads


def test_gops_are_evenly_long():
    assert split_into_gops(64, 30) == [range(21), range(21, 42), range(42, 64)]
    assert split_into_gops(30, 30) == [range(30)]


@pytest.mark.parametrize("header_bytes", [0, 40])
def test_the_three_share_the_encode_and_the_parity(run, header_bytes):
    results = run(schemes=PAPER_SCHEMES, header_bytes=header_bytes, trials=30, **SMALL)
    rows = results.table.groupby("scheme").mean(numeric_only=True).loc[PAPER_SCHEMES]
    assert rows.kbps.tolist() == pytest.approx([400] * 3, rel=0.02)
    assert rows.central_psnr.nunique() == rows.video_kbps.nunique() == 1
    assert np.ptp(rows.redundancy_kbps) <= 153 * 8 / 1000 / 0.4  # one packet
    assert rows.residual_loss.iloc[0] < 0.02 < rows.residual_loss.iloc[2]
    details = {cell["scheme"]: cell["details"] for cell in results.manifest["cells"]}
    uep, eep, left = ([details[scheme][f"rho_{x}"] for x in "ilr"] for scheme in PAPER_SCHEMES)
    assert min(uep) > 0.11
    assert np.ptp(eep) < 0.05
    assert left == pytest.approx([left[1], left[0], 0], abs=0.05)
    for x in "ilr":
        assert details["uep-raptor"][f"fit_error_{x}"] < 0.1
        assert details["uep-raptor"][f"kbps_{x}"] == pytest.approx(
            details["uep-raptor"][f"planned_kbps_{x}"], rel=0.2
        )


@pytest.mark.parametrize("name", ["uep-raptor", "uep-exact"])
def test_design_loss_sets_the_parity(run, name):
    schemes = [f"{name}:design_loss={loss}" for loss in ("0", "3%", "20%")]
    table = run(schemes=schemes, trials=1, **SMALL).table.set_index("scheme").loc[schemes]
    none, little, much = table.redundancy_kbps
    assert 0 == none < little < much
    assert table.rate_met.all()


def test_a_rate_too_low_sends_no_parity(run):
    table = run(schemes=["uep-raptor", "uep-exact"], rates=5, trials=1).table
    assert table.redundancy_kbps.tolist() == [0, 0]


def test_several_gops_with_macroblocks_longer_than_a_slice(run):
    results = run(schemes="uep-raptor:gop=3:slice_bytes=40", traces=["lossless", "iid:loss=30%"], rates=1500)
    assert results.manifest["failures"] == []
    lossless = results.table.query("trace == 'lossless'")
    assert results.table.rate_met.all()
    assert (lossless.residual_loss == 0).all()
    assert (lossless.psnr > 35).all()
