"""VMAF, from the libvmaf that PyAV carries."""

import contextlib
import ctypes
import functools
import gc
import json
import tempfile
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal

import numpy as np

from harness.errors import InputError
from harness.plugins.hooks import hookimpl
from harness.plugins.metric import Metric
from harness.plugins.parameters import param
from harness.plugins.scheme import Citation
from harness.video.picture import Picture

_SAFE_WIDTH = 32  # at some widths that it does not divide, libvmaf 3.2's AVX2 code is off by several points


class Vmaf(Metric):
    """Video Multimethod Assessment Fusion, from libvmaf, on luma at the sequence's own size."""

    name = "vmaf"
    one_db = 2.0
    best = 100.0
    reach = 1  # the motion feature compares an original with the one before and the one after
    citation = Citation(
        "Toward a practical perceptual video quality metric",
        ("Z. Li", "A. Aaron", "I. Katsavounidis", "A. Moorthy", "M. Manohara"),
        "Netflix Technology Blog",
        2016,
    )

    model: Literal["vmaf_v0.6.1", "vmaf_v0.6.1neg", "vmaf_4k_v0.6.1"] = param(
        "vmaf_v0.6.1", "one of libvmaf's models; neg gives no credit for sharpening"
    )

    @hookimpl
    def measure(self, originals: Sequence[Picture], shown: Sequence[Picture]) -> list[float]:
        import av.filter

        if "libvmaf" not in av.filter.filters_available:
            raise InputError(
                "this PyAV was built without libvmaf. Install a wheel that has it "
                "(pip install --upgrade --only-binary av av), or choose --metric ssim."
            )
        width, height = originals[0].size
        if min(width, height) <= 32:  # libvmaf would crash, or score differently each time
            raise InputError(
                f"pictures of {width}x{height} are too small for it. "
                "Raise --size to 34x34 or more, or choose --metric ssim."
            )
        return _scores(originals, shown, self.model, plain=not _vector_code_is_right(width))


@functools.cache
def _mask_setter() -> Callable[[int], object] | None:
    """What turns libvmaf's vector code off until the next filter is made. The filter has no such option."""
    import av.filter.graph

    try:
        return ctypes.CDLL(av.filter.graph.__file__).vmaf_set_cpu_flags_mask
    except (OSError, AttributeError):
        return None


@functools.cache
def _vector_code_is_right(width: int) -> bool:
    """Whether this processor's code gives what plain C does, which is three times slower."""
    if width % _SAFE_WIDTH or not _mask_setter():
        return not width % _SAFE_WIDTH
    noise = np.random.default_rng(0).normal(0, 30, (2, 48, width))
    pair = [Picture(128 + noise[0])], [Picture(128 + noise[0] + noise[1] / 2)]
    return _scores(*pair, "vmaf_v0.6.1", plain=False) == _scores(*pair, "vmaf_v0.6.1", plain=True)


def _scores(
    originals: Sequence[Picture], shown: Sequence[Picture], model: str, *, plain: bool
) -> list[float]:
    if plain and not _mask_setter():
        raise InputError(
            f"with this PyAV it is reliable only at widths that {_SAFE_WIDTH} divides. Choose such a --size."
        )
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "vmaf.json")
        _filter(originals, shown, plain=plain, model=f"version={model}", log_path=str(log), log_fmt="json")
        # The log is written when the graph is freed, and PyAV's graphs are cycles.
        for generation in range(3):
            if not log.exists():
                gc.collect(generation)
        return [frame["metrics"]["vmaf"] for frame in json.loads(log.read_bytes())["frames"]]


def _filter(originals: Sequence[Picture], shown: Sequence[Picture], *, plain: bool, **options: str) -> None:
    import av.filter

    graph, (width, height) = av.filter.Graph(), originals[0].size
    vmaf, sink = graph.add("libvmaf", **options), graph.add("buffersink")
    inputs = [
        graph.add_buffer(width=width, height=height, format="yuv420p", time_base=Fraction(1))
        for _ in range(2)
    ]
    for pad, source in enumerate(inputs):
        source.link_to(vmaf, 0, pad)
    vmaf.link_to(sink)
    graph.configure()
    if plain and (set_mask := _mask_setter()):
        set_mask(0)

    def drain() -> None:
        with contextlib.suppress(BlockingIOError, EOFError):
            while True:
                sink.pull()

    for number, pair in enumerate(zip(shown, originals, strict=True)):
        for source, picture in zip(inputs, pair, strict=True):
            frame = av.VideoFrame.from_ndarray(picture.data.reshape(-1, width), format="yuv420p")
            frame.pts = number
            source.push(frame)
        drain()
    for source in inputs:
        source.push(None)
    drain()
