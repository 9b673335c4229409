import pickle

import av
import numpy as np
import pytest

from harness.video import scene
from harness.video.sources import load_footage


def warp_error(first, other, shift):
    """The mean absolute error of predicting one view from another, ``shift`` pixels to the left."""
    columns = np.arange(first.shape[1])
    rows = [np.interp(columns - d, columns, row) for d, row in zip(shift, other, strict=True)]
    return np.abs(np.array(rows) - first)[:, 32:].mean()


@pytest.mark.parametrize(("frame", "size"), [(0, (320, 240)), (29, (320, 240)), (123_456, (351, 199))])
@pytest.mark.parametrize("view", [1, 2])
def test_the_depth_predicts_the_other_views(frame, size, view):
    views, depth = scene.render(frame, *size)
    shift = view * scene.disparity(depth, *size)
    first, other = views[0][0], views[view][0]
    error = warp_error(first, other, shift)
    assert error < 4
    assert error < warp_error(first, other, np.full_like(shift, np.median(shift))) / 2
    for wrong in (shift - 0.3, shift + 0.3, shift * 0.93, shift * 1.07):
        assert error < warp_error(first, other, wrong)


@pytest.mark.parametrize("size", [(64, 48), (48, 96)])
def test_the_picture_stays_full_and_moving_for_ever(size):
    for frame in range(0, 10_000_000, 777_773):
        (views, depth), (later, _) = scene.render(frame, *size), scene.render(frame + 3, *size)
        assert 0 < depth.min() < 40
        assert 120 < depth.max() < 255
        assert 2 < np.abs(views[0][0].astype(int) - later[0][0]).mean() < 20


def test_a_part_of_the_scene_equals_that_part_of_the_whole():
    whole = load_footage("scene", frames=4, size=(64, 48))
    part = load_footage("scene", frames=2, start=2, size=(64, 48))
    assert (len(whole.views), whole.frames, whole.fps, whole.inputs) == (3, 4, 25, {})
    assert [list(stream) for stream in part.files] == [stream[2:] for stream in whole.files]
    assert part.digest != whole.digest
    assert (whole.depth[0].u == 128).all()
    assert len(pickle.dumps(whole)) < 600
    assert pickle.loads(pickle.dumps(whole)) == whole


def test_an_odd_size_is_padded_by_repeating_the_edges():
    footage = load_footage("scene", frames=1, size=(51, 35))
    assert (footage.width, footage.height) == (51, 35)
    luma = scene.render(0, 51, 35)[0][1][0]
    assert np.array_equal(footage.views[1][0].y, np.pad(luma, ((0, 13), (0, 13)), "edge"))


def p_picture_bits(view):
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.thread_count = 320, 240, "yuv420p", 1
    encoder.options = {"tune": "psnr", "x264-params": "qp=30:bframes=0:ref=1:ipratio=1:scenecut=0"}
    frames = [av.VideoFrame.from_ndarray(np.array(p.data).reshape(-1, 320), "yuv420p") for p in view]
    packets = [packet for frame in [*frames, None] for packet in encoder.encode(frame)]
    return 8 * np.mean([packet.size for packet in packets[1:]])


def test_the_scene_is_about_as_hard_to_code_as_camera_footage(shared):
    specs = ["scene", str(shared / "video" / "ballroom"), str(shared / "video" / "kitti_street")]
    ours, ballroom, street = (
        p_picture_bits(load_footage(s, frames=6, size=(320, 240)).views[0]) for s in specs
    )
    assert 0.7 * ballroom < ours < street
