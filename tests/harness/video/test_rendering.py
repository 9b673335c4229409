import numpy as np
import pytest

import harness
from harness import InputError, Picture
from harness.experiment.folder import read_folder
from harness.video.metrics import psnr
from harness.video.rendering import Renderer
from harness.video.sources import load_footage


def quality(first, second):
    return psnr(np.mean((first.astype(float) - second) ** 2))


@pytest.mark.parametrize("size", [(320, 240), (99, 131)])
def test_the_virtual_view_of_the_scene_is_its_second_view(size):
    footage = load_footage("scene", frames=2, size=size)
    inside = np.s_[: size[1], : size[0]]
    colour, depth, true = footage.views[0][1], footage.depth[1], footage.views[1][1].y[inside]
    ours = quality(footage.renderer.luma(colour, depth)[inside], true)
    flat = (Picture(np.full_like(depth.y, level)) for level in range(0, 256, 8))
    shifted = max(quality(footage.renderer.luma(colour, each)[inside], true) for each in flat)
    assert ours > shifted + 4
    for factor in (0.9, 1.1):
        wrong = Renderer(*size, tuple(factor * share for share in footage.disparity))
        assert quality(wrong.luma(colour, depth)[inside], true) < ours - 0.5


def test_whole_pixel_shifts_match_a_depth_buffer():
    rng = np.random.default_rng(0)
    luma = rng.integers(256, size=(16, 64), dtype=np.uint8)
    steps = rng.integers(4, size=(16, 16)).repeat(4, axis=1)
    rendered = Renderer(64, 16, (0, 9 / 64)).luma(Picture(luma), Picture(85 * steps))
    for y, x in np.ndindex(16, 64):
        landing = [source for source in range(64) if source - 3 * steps[y, source] == x]
        if landing:
            assert rendered[y, x] == luma[y, max(landing, key=lambda source: steps[y, source])]


def test_a_gap_is_filled_with_background_and_fractions_are_interpolated():
    luma, depth = np.full((2, 32), 10), np.zeros((2, 32), int)
    luma[:, 12:20], depth[:, 12:20] = 200, 255
    row = Renderer(32, 2, (0, 5 / 32)).luma(Picture(luma), Picture(depth))[0]
    assert row.tolist() == [10] * 7 + [200] * 8 + [10] * 17
    ramp = Picture(np.tile(8 * np.arange(32), (2, 1)))
    row = Renderer(32, 2, (1.25 / 32, 0.5)).luma(ramp, Picture(0 * depth))[0]
    assert row.tolist() == [min(8 * x + 10, 248) for x in range(32)]


def test_padding_does_not_reach_the_virtual_view():
    rng = np.random.default_rng(1)
    planes, others = rng.integers(256, size=(2, 2, 32, 32))
    others[:, :19, :21] = planes[:, :19, :21]
    renderer = Renderer(21, 19, (0, 0.3))
    assert np.array_equal(renderer.luma(*map(Picture, planes)), renderer.luma(*map(Picture, others)))


@pytest.mark.parametrize("text", ["3", "0%", "5%-1%", "51%", "-1%", "nan%"])
def test_a_bad_disparity_is_refused(text):
    with pytest.raises(InputError, match="of the width"):
        load_footage(f"scene:disparity={text}", frames=1, size=(32, 32))


def test_depth_counts_in_the_ranked_column_and_more_with_the_disparity(tmp_path):
    options = {"frames": 4, "size": "96x64", "rates": [150], "trials": 1, "jobs": 0, "out": tmp_path}
    sequences = ["scene:disparity=1%", "scene:disparity=0.5%-10%"]
    schemes = ["sdc-depth:depth_offset=0", "sdc-depth:depth_offset=20"]
    table = harness.run(schemes, "lossless", sequences, **options)
    mixed = 2 / 3 * table.mse_colour + table.mse_virtual / 3
    assert table.psnr_rendered.tolist() == pytest.approx(list(map(psnr, mixed)))
    assert table.psnr.tolist() == pytest.approx(table.psnr_colour.tolist())
    (_, slight), (fine, coarse) = table.psnr_virtual.to_numpy().reshape(2, 2)
    assert coarse < min(fine, slight) - 1
    stored = read_folder(tmp_path)
    by_frame = (255**2 / 10 ** (stored.frames.psnr / 10)).to_numpy().reshape(4, 4)
    assert by_frame.mean(axis=1).tolist() == pytest.approx(mixed.tolist(), rel=1e-3)
    assert stored.manifest["sequences"][sequences[1]]["disparity"] == [0.005, 0.1]
