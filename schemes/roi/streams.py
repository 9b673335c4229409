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
    """One component of one description. ``header`` is HEVC's parameter sets."""

    pieces: Pieces
    pictures: Sequence[Picture]
    header: bytes = b""

    @property
    def size(self) -> int:
        """Its bytes, before they are packed."""
        return sum(len(piece) for step in self.pieces for piece in step)


@dataclass(frozen=True)
class Layout:
    """Every ``step``-th frame is coded, and ``gop`` and ``period`` count those. The header carries it."""

    gop: int
    period: int = 1
    step: int = 1

    def structure(self, frames: int) -> tuple[Step, ...]:
        """The steps of one stream, with the QP offsets of ``sdc``."""
        count = -(-frames // self.step)
        return prediction_structure(
            [VIDEO], count, gop=self.gop, period=self.period, intra_offset=-2, b_offset=2
        )

    @property
    def header(self) -> bytes:
        return b"".join(map(pack_varint, (self.gop, self.period, self.step)))

    @classmethod
    def split(cls, header: bytes) -> tuple["Layout", bytes]:
        """The layout at the start of a header, and the rest."""
        gop, rest = split_varint(header)
        period, rest = split_varint(rest)
        step, rest = split_varint(rest)
        return cls(gop, period, step), rest


def encode_h264(pictures: Sequence[Picture], structure: Sequence[Step], qps: list[int], most: int) -> Stream:
    """Code one stream in slices of at most ``most`` bytes."""
    coded = encode_video({VIDEO: pictures}, structure, qps, max_slice_bytes=most)
    return Stream(coded.slices, coded.reconstruction[VIDEO])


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


def pack(
    descriptions: Sequence[Mapping[str, Stream]], times: Sequence[tuple[int, int]], most: int
) -> Iterator[Packet]:
    """Each description on its own path. A piece joins the packet before it if that stays within ``most``.

    ``times`` holds ``ready`` and ``needed`` of each step.
    """
    for step, (ready, needed) in enumerate(times):
        for path, streams in enumerate(descriptions):
            bodies: list[bytes] = []
            for number, component in enumerate(COMPONENTS):
                for piece in streams[component].pieces[step]:
                    entry = pack_varint(2 * len(piece) + number) + piece
                    fits = bodies and len(bodies[-1]) + len(entry) <= most
                    bodies.append(bodies.pop() + entry if fits else entry)
            for body in bodies:
                yield Packet(pack_varint(4 * step + path) + body, path=path, ready=ready, needed=needed)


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
