"""One view of numbered images. Each is decoded by itself, so that a bad one is named and never skipped."""

import itertools
from collections.abc import Callable, Generator
from fractions import Fraction

import av
import av.filter
import numpy as np

from harness.errors import InputError
from harness.video.sources._clip import Form, View
from harness.video.sources._conversion import Conversion, Planes
from harness.video.sources._probe import opened
from harness.video.sources._request import size_text


def decode_images(view: View, convert: Callable[[Form], Conversion]) -> Generator[Planes, None, None]:
    """The images of a view. Grey, palette and RGB may alternate, as PNG optimisers leave them."""
    source, first = view.clip.source, view.clip.form
    for path in source.paths:
        with opened(source, path) as container:
            frames = []
            for stream in container.streams.video[:1]:
                # A damaged JPEG would be concealed. The TIFF decoder, so told, fails on any unknown tag.
                if stream.codec_context and stream.codec_context.name != "tiff":
                    stream.codec_context.options = {"err_detect": "explode"}
                frames = list(itertools.islice(container.decode(stream), 2))
            if len(frames) != 1:
                raise InputError(f"'{path}' does not hold exactly one image. Replace it.")
            form = Form.of(frames[0])
            if (form.size, form.bits) != (first.size, first.bits):
                raise InputError(
                    f"'{path}' is {size_text(form.size)} in {form.bits} bits, but {source.paths[0].name} is "
                    f"{size_text(first.size)} in {first.bits}. The images of a view must agree."
                )
            planes = _filtered(frames[0], view, convert(form))
        yield planes


def _filtered(frame: av.VideoFrame, view: View, conversion: Conversion) -> Planes:
    graph = av.filter.Graph()
    nodes = [graph.add_buffer(None, frame.width, frame.height, frame.format, time_base=Fraction(1))]
    for name, arguments in [*view.flips, *conversion.filters, ("format", {"pix_fmts": conversion.pix_fmt})]:
        nodes.append(graph.add(name, ":".join(f"{key}={value}" for key, value in arguments.items())))
    graph.link_nodes(*nodes, graph.add("buffersink")).configure()
    graph.vpush(frame)
    planes = []
    for plane, (rows, columns) in zip(graph.vpull().planes, conversion.shapes, strict=True):
        stored = np.frombuffer(memoryview(plane), conversion.dtype).reshape(rows, -1)[:, :columns]
        planes.append(np.array(stored[::-1] if plane.line_size < 0 else stored))
    return planes
