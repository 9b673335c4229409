"""The codec against x264 left to itself, on real footage."""

import av
import numpy as np
import pytest

from harness import Picture, encode_picture, mse, prediction_structure, psnr
from harness.codec.bits import join_nals
from harness.codec.rewrite import is_slice
from harness.codec.video import references
from harness.codec.x264 import Feed, run_x264
from harness.video.sources import load_footage
from reports import bd_rate

QPS = (22, 27, 32, 37)


@pytest.fixture(scope="module")
def source(shared):
    footage = load_footage(str(shared / "video" / "ballroom"), frames=17, size=(320, 240))
    return dict(zip(("left", "right"), footage.views, strict=True))


def quality(originals, pictures):
    return psnr(np.mean([mse(a, b) for a, b in zip(originals, pictures, strict=True)]))


def picture_by_picture(source, views, **options):
    sizes, qualities = [], []
    for qp in QPS:
        pictures, size = {}, 0
        for step in prediction_structure(views, 17, gop=17, **options):
            target = source[step.component][step.frame]
            coded = encode_picture(target, *references(step, pictures), qp=qp + step.qp_offset)
            pictures[step.id], size = coded.reconstruction, size + len(coded.slices[0])
        sizes.append(size)
        qualities.append(quality([source[view][frame] for view, frame in pictures], pictures.values()))
    return sizes, qualities


def in_one_go(frames, period):
    sizes, qualities = [], []
    for qp in QPS:
        feeds = [Feed(frame, "B" if n % period else "P" if n else "I", qp) for n, frame in enumerate(frames)]
        units = [nals for _, nals in run_x264(feeds, references=1)]
        decoder = av.CodecContext.create("h264", "r")
        packets = [*(av.Packet(join_nals(nals)) for nals in units), None]
        decoded = [
            Picture(frame.to_ndarray()[:240]) for packet in packets for frame in decoder.decode(packet)
        ]
        sizes.append(sum(len(nal) for nals in units for nal in nals if is_slice(nal)))
        qualities.append(quality(frames, decoded))
    return sizes, qualities


@pytest.mark.parametrize("period", [1, 2])
def test_within_two_percent_of_x264_in_one_go(source, period):
    loss = bd_rate(*in_one_go(source["left"], period), *picture_by_picture(source, ["left"], period=period))
    print(f"period {period}: {loss.value:+.1f}%")
    assert abs(loss.value) < 2


@pytest.mark.parametrize("period", [1, 8])
def test_inter_view_prediction_saves_five_percent(source, period):
    curves = [
        picture_by_picture(source, list(source), period=period, b_offset=1, inter_view=inter_view)
        for inter_view in (False, True)
    ]
    saving = bd_rate(*curves[0], *curves[1]).value
    print(f"period {period}: {saving:+.1f}%")
    assert saving < -5
