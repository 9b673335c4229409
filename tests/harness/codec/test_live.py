"""The encoder and the decoder of schemes with feedback, against the decoder of whole videos."""

import random

import numpy as np
import pytest

from harness import Clip, LiveDecoder, LiveEncoder, Picture, Step, decode_video, pack_varint, step_times

CLIP = Clip(size=(64, 48), frames=10, fps=25, components=("left", "right"), switch_period=1)
TEXTURE = np.random.default_rng(0).integers(0, 256, (12, 40)).repeat(4, 0).repeat(4, 1)


def captured(frame):
    return {name: Picture(TEXTURE[:, 3 * frame + n :][:, :64]) for n, name in enumerate(CLIP.components)}


def code(period=1, references=(), **options):
    encoder, coded = LiveEncoder(CLIP, 30, period=period, slice_bytes=100, **options), []
    for frame in range(CLIP.frames):
        encoder.reference = dict(references).get(frame, encoder.reference)
        coded += encoder.encode(frame, captured(frame))
    views = encoder.reconstruction
    return coded, [{name: views[name][frame] for name in views} for frame in range(CLIP.frames)]


def decoder_with(payloads, **options):
    decoder = LiveDecoder(CLIP, **options)
    decoder.add(*payloads)
    return decoder


@pytest.mark.parametrize("period", [1, 2, 3, 4])
@pytest.mark.parametrize("references", [{}, {6: None}, {7: 0}])
def test_payloads_in_any_order_give_the_reconstruction(period, references):
    coded, meant = code(period, references)
    payloads = [payload for frame in coded for payload in frame.payloads] * 2
    random.Random(0).shuffle(payloads)
    assert max(map(len, payloads)) <= 100
    for conceal in (False, True):
        assert list(map(decoder_with(payloads, conceal=conceal).show, range(CLIP.frames))) == meant
    key = {None: None} | {frame.frame: ("v", frame.frame) for frame in coded}
    steps = [Step("v", f.frame, () if f.past is None else (key[f.past],), key[f.future]) for f in coded]
    assert [frame.needed for frame in coded] == [needed for _, needed in step_times(steps)]
    assert max(ready - needed for ready, needed in step_times(steps)) == period - 1


@pytest.mark.parametrize("reference", [None, 2])
def test_the_picture_freezes_until_a_frame_needs_nothing_that_was_lost(reference):
    coded, meant = code(references={6: reference})
    decoder = decoder_with(p for frame in coded for p in frame.payloads if p != coded[3].payloads[-1])
    assert list(map(decoder.show, range(CLIP.frames))) == [*meant[:3], None, None, None, *meant[6:]]
    assert decoder.whole == {0, 1, 2, 6, 7, 8, 9}


@pytest.mark.parametrize("period", [1, 4])
@pytest.mark.parametrize("seed", range(10))
def test_a_late_payload_counts_as_if_it_had_come_in_time(period, seed):
    coded, meant = code(period, {6: None})
    rng = random.Random(seed)
    runs = [frame.payloads for frame in coded] if seed % 2 else [[p] for f in coded for p in f.payloads]
    rng.shuffle(runs)
    decoder, arrived = LiveDecoder(CLIP, conceal=True), []
    for number, run in enumerate(runs):
        decoder.add(*run)
        arrived += run
        if number % (len(runs) // 5) == 0:
            frame = rng.randrange(CLIP.frames)
            assert decoder.show(frame) == decoder_with(arrived, conceal=True).show(frame)
    assert list(map(decoder.show, range(CLIP.frames))) == meant


def test_concealment_is_that_of_the_schemes_without_feedback():
    coded, meant = code()
    kept = [payload for frame in coded for payload in frame.payloads if sum(payload) % 4]
    steps = [
        Step(name, frame, ((name, frame - 1),)[:frame] + (("left", frame),)[:view])
        for frame in range(CLIP.frames)
        for view, name in enumerate(CLIP.components)
    ]
    theirs = decode_video(steps, CLIP.size, [pack_varint(2 * p[0] + p[1]) + p[4:] for p in kept]).pictures
    ours = list(map(decoder_with(kept, conceal=True).show, range(CLIP.frames)))
    assert ours != meant
    assert {name: [frame[name] for frame in ours] for name in theirs} == theirs


def test_a_frame_out_of_turn_or_an_unknown_reference_is_refused():
    encoder = LiveEncoder(CLIP, 30)
    with pytest.raises(ValueError, match="in order"):
        encoder.encode(1, captured(1))
    encoder.reference = 3
    with pytest.raises(ValueError, match="not coded yet"):
        encoder.encode(0, captured(0))
