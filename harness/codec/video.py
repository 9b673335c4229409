"""Coding and decoding a whole prediction structure."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from harness.codec.concealment import Concealment, conceal_temporally
from harness.codec.decoder import decode_picture
from harness.codec.encoder import Run, encode_runs
from harness.codec.structure import PictureId, Step, step_times, structure_delay
from harness.codec.syntax import MAX_QP
from harness.storage.libraries import bundled_x264
from harness.storage.memo import for_each
from harness.transport.packets import Packet, Recovered
from harness.transport.varint import pack_varint, split_varint
from harness.video.picture import Picture

T = TypeVar("T")

_LONGEST_CHAIN = 8  # a search that changes the QP of the last pictures finds the earlier chains in the cache
_CHAINS_IN_VIEW = 64  # that may change their order


@dataclass(frozen=True)
class CodedVideo:
    """The slices and the QP of each step of a structure, and the pictures that they decode to."""

    structure: tuple[Step, ...]
    slices: tuple[tuple[bytes, ...], ...]
    qps: tuple[int, ...]
    pictures: Mapping[PictureId, Picture]

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        """Each component's pictures in the order of showing."""
        return by_component(self.pictures)

    @property
    def delay(self) -> int:
        """The structure's delay in frames."""
        return structure_delay(self.structure)

    def payloads(self, index: int | None = None) -> list[bytes]:
        """The slices of one step, or of all in coding order, each behind the number of its step."""
        steps = range(len(self.slices)) if index is None else [index]
        return [pack_varint(step) + data for step in steps for data in self.slices[step]]

    def packets(self) -> list[Packet]:
        """One packet for each payload, which says when it is ready and needed."""
        return [
            Packet(payload, ready=ready, needed=needed)
            for index, (ready, needed) in enumerate(step_times(self.structure))
            for payload in self.payloads(index)
        ]


def picture_qp(qp: float, index: int, count: int, offset: int = 0) -> int:
    """The whole QP of picture ``index`` of ``count``, so that their mean is a fractional ``qp``.

    The coarser pictures come last, so a rate search that nudges ``qp`` finds the first ones in the cache.
    """
    return min(MAX_QP, max(0, int((qp + (index + 0.5) / count) // 1) + offset))


def encode_video(
    source: Mapping[str, Sequence[Picture]],
    structure: Sequence[Step],
    qp: float | Sequence[int],
    *,
    max_slice_bytes: int | None = 1400,
    cavlc: bool = False,
) -> CodedVideo:
    """Code every step of a structure.

    ``qp`` is a base that may be fractional (see `picture_qp`), to which each step's offset is added; or the
    final QP of each step.
    """
    if isinstance(qp, Sequence):
        qps = tuple(qp)
    else:
        qps = tuple(picture_qp(qp, n, len(structure), step.qp_offset) for n, step in enumerate(structure))
    qp_of = {step.id: step_qp for step, step_qp in zip(structure, qps, strict=True)}
    pictures: dict[PictureId, Picture] = {}
    slices: dict[PictureId, tuple[bytes, ...]] = {}

    def run_of(chain: Sequence[Step]) -> Run:
        targets = [source[step.component][step.frame] for step in chain]
        beside = [pictures[key] for step in chain[1:] for key in step.past[1:]]
        return Run(targets, [qp_of[step.id] for step in chain], *references(chain[0], pictures), beside)

    for wave in _waves(_chains(structure)):
        coded = encode_runs(list(map(run_of, wave)), max_slice_bytes, cavlc)
        for step, picture in zip(itertools.chain(*wave), itertools.chain(*coded), strict=True):
            pictures[step.id], slices[step.id] = picture.reconstruction, picture.slices
    return CodedVideo(tuple(structure), tuple(slices[step.id] for step in structure), qps, pictures)


def _chains(structure: Sequence[Step]) -> list[list[Step]]:
    """The steps in groups that are a `Run`, each at the place of its first step."""
    chains: list[list[Step]] = []
    place: dict[PictureId, int] = {}
    most_references = 2 if bundled_x264() else 1
    for step in structure:
        past, _ = references(step, place)  # a chain is coded early, which must not hide a wrong order
        chain = chains[past[0]] if step.kind == "P" else []
        if (
            0 < len(chain) < _LONGEST_CHAIN
            and chain[-1].id == step.past[0] == (step.component, chain[-1].frame)
            and chain[-1].kind != "B"
            and max(1, len(chain[-1].past)) == len(past) <= most_references
            and all(other < past[0] for other in past[1:])
        ):
            chain.append(step)
            place[step.id] = past[0]
        else:
            place[step.id] = len(chains)
            chains.append([step])
    return chains


def _waves(chains: Sequence[list[Step]]) -> Iterator[list[list[Step]]]:
    """The chains in an order that respects their references, with B pictures of one kind together."""
    for start in range(0, len(chains), _CHAINS_IN_VIEW):
        depths: dict[PictureId, int] = {}
        waves = defaultdict(list)
        for number, chain in enumerate(chains[start : start + _CHAINS_IN_VIEW]):
            depth = 1 + max((depths.get(key, 0) for step in chain for key in step.references), default=0)
            depths |= {step.id: depth for step in chain}
            waves[depth, -len(chain[0].past) if chain[0].future else number].append(chain)
        yield from (waves[key] for key in sorted(waves))


def decode_video(
    structure: Sequence[Step],
    size: tuple[int, int],
    payloads: Iterable[bytes],
    conceal: Concealment = conceal_temporally,
    *,
    known: CodedVideo | None = None,
) -> Recovered:
    """Decode whichever of a `CodedVideo`'s payloads arrived, concealing inside the prediction loop.

    An encoder that studies the effect of a loss passes its own video as ``known``; then only the pictures
    that the loss reaches are decoded.
    """
    arrived = slices_by_step(payloads)
    pictures: dict[PictureId, Picture] = {}
    lost = 0.0
    for index, step in enumerate(structure):
        past, future = references(step, pictures)
        if (
            known
            and tuple(arrived[index]) == known.slices[index]
            and (past, future) == references(step, known.pictures)
        ):
            pictures[step.id] = known.pictures[step.id]
            continue
        decoded = decode_picture(arrived[index], size, past, future)
        pictures[step.id] = conceal(step, decoded, pictures) if decoded.lost_share else decoded.picture
        lost += decoded.lost_share
    return Recovered(by_component(pictures), lost / max(1, len(structure)))


def slices_by_step(payloads: Iterable[bytes]) -> defaultdict[int, list[bytes]]:
    """Sort the payloads of a `CodedVideo` back into the slices of each step."""
    slices = defaultdict(list)
    for index, data in for_each(split_varint, payloads):
        slices[index].append(data)
    return slices


def references(step: Step, pictures: Mapping[PictureId, T]) -> tuple[list[T], T | None]:
    """The ``past`` and ``future`` pictures of a step."""
    try:
        return [pictures[key] for key in step.past], pictures[step.future] if step.future else None
    except KeyError as error:
        raise ValueError(f"{step.id} is predicted from {error}, which is not coded before it") from None


def by_component(pictures: Mapping[PictureId, Picture]) -> dict[str, list[Picture]]:
    ordered: dict[str, list[Picture]] = {}
    for key in sorted(pictures):
        ordered.setdefault(key[0], []).append(pictures[key])
    return ordered
