"""VMAF, from the libvmaf that PyAV carries."""

import contextlib
import gc
import json
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal

from harness.errors import InputError
from harness.plugins.hooks import hookimpl
from harness.plugins.metric import Metric
from harness.plugins.parameters import param
from harness.plugins.scheme import Citation
from harness.video.picture import Picture


class Vmaf(Metric):
    """Video Multimethod Assessment Fusion, from libvmaf, on luma at the sequence's own size."""

    name = "vmaf"
    one_db = 3.0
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
        # There libvmaf crashes, or reads memory that it never wrote and so scores differently each time.
        if min(width, height) <= 32 or (width < 96 and width % 8):
            raise InputError(
                f"pictures of {width}x{height} are too small for it. "
                "Raise --size to 96x48 or more, or choose --metric ssim."
            )
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "vmaf.json")
            _filter(originals, shown, model=f"version={self.model}", log_path=str(log), log_fmt="json")
            # The log is written when the graph is freed, and PyAV's graphs are cycles.
            for generation in range(3):
                if not log.exists():
                    gc.collect(generation)
            return [frame["metrics"]["vmaf"] for frame in json.loads(log.read_bytes())["frames"]]


def _filter(originals: Sequence[Picture], shown: Sequence[Picture], **options: str) -> None:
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
