"""Descriptions of colour plus depth as coded streams, and the packets that carry them.

A payload is ``4 * step + description``, then one or more pieces (H.264 slices or HEVC fragments) of that
step, each behind ``2 * length + component``. All are varints. So colour and depth can share a packet.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from harness import Packet, Picture, Step, encode_video, pack_varint, prediction_structure, split_varint
from schemes.roi import hevc

COMPONENTS = ("colour", "depth")
VIDEO = "video"
"""The one component of a stream's prediction structure."""

Pieces = Sequence[Sequence[bytes]]
"""The slices or fragments of each step of one stream."""


@dataclass(frozen=True)
class Stream:
    """One component of one description. ``header`` is HEVC's parameter sets; ``delay`` is in frames."""

    pieces: Pieces
    pictures: Sequence[Picture]
    header: bytes = b""
    delay: int = 0

    @property
    def size(self) -> int:
        """Its bytes, before they are packed."""
        return sum(len(piece) for step in self.pieces for piece in step)


def stream_structure(frames: int, gop: int, period: int) -> tuple[Step, ...]:
    """The steps of one stream, with the QP offsets of the stereo anchor."""
    return prediction_structure([VIDEO], frames, gop=gop, period=period, intra_offset=-2, b_offset=2)


def encode_h264(pictures: Sequence[Picture], structure: Sequence[Step], qps: list[int], most: int) -> Stream:
    """Code one stream in slices of at most ``most`` bytes."""
    coded = encode_video({VIDEO: pictures}, structure, qps, max_slice_bytes=most)
    return Stream(coded.slices, coded.reconstruction[VIDEO], delay=coded.delay)


def encode_hevc(pictures: Sequence[Picture], structure: Sequence[Step], qps: list[int], most: int) -> Stream:
    """Code one IPPP stream in fragments of at most ``most`` bytes."""
    starts = [step.frame for step in structure if step.kind == "I"]
    gops = [
        hevc.encode_gop([pictures[frame] for frame in range(start, end)], qps[start:end])
        for start, end in zip(starts, [*starts[1:], len(structure)], strict=True)
    ]
    header, nals = gops[0][0], [nal for _, coded in gops for nal in coded]
    shown = hevc.decode(header, pictures[0].size, nals)
    return Stream([hevc.fragments(nal, most) for nal in nals], shown, header)


def pack(descriptions: Sequence[Mapping[str, Stream]], most: int) -> Iterator[Packet]:
    """Each description on its own path. A piece joins the packet before it if that stays within ``most``."""
    for step in range(len(descriptions[0]["colour"].pieces)):
        for path, streams in enumerate(descriptions):
            bodies: list[bytes] = []
            for number, component in enumerate(COMPONENTS):
                for piece in streams[component].pieces[step]:
                    entry = pack_varint(2 * len(piece) + number) + piece
                    fits = bodies and len(bodies[-1]) + len(entry) <= most
                    bodies.append(bodies.pop() + entry if fits else entry)
            yield from (Packet(pack_varint(4 * step + path) + body, path=path) for body in bodies)


def unpack(payloads: Iterable[bytes], descriptions: int, steps: int) -> dict[str, Sequence[Pieces]]:
    """The pieces that arrived, by component, description and step."""
    found: list[list[list[list[bytes]]]] = [
        [[[] for _ in range(steps)] for _ in range(descriptions)] for _ in COMPONENTS
    ]
    for payload in payloads:
        place, rest = split_varint(payload)
        step, description = divmod(place, 4)
        while rest:
            tag, rest = split_varint(rest)
            length, number = divmod(tag, 2)
            found[number][description][step].append(rest[:length])
            rest = rest[length:]
    return dict(zip(COMPONENTS, found, strict=True))
