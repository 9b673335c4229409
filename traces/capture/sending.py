"""When packets were sent. Video with B pictures is stamped in display order and sent in decoding order."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def transits(arrived: Floats, sampled: Floats, places: NDArray[np.int64]) -> list[Floats]:
    """Each packet's arrival less its sending, up to a constant, under each way that it may have been sent.

    A sender of reordered frames sends each as soon as it has all that the frame needs, or one a frame time.
    """
    order = np.argsort(places, kind="stable")
    first = np.append(True, np.diff(sampled[order]) != 0)
    stamps, frame = sampled[order][first], np.empty_like(order)
    frame[order] = first.cumsum() - 1
    if np.all(np.diff(stamps) > 0):
        return [arrived - sampled]
    after_gap = np.zeros(len(stamps), np.bool_)
    after_gap[[0, -1, *frame[order[1:][np.diff(places[order]) > 1]]]] = True
    evenly = _even_times(stamps, arrived[order][first], after_gap)
    return [arrived - sent[frame] for sent in (stamps, np.maximum.accumulate(stamps), evenly)]


def _even_times(stamps: Floats, arrived: Floats, after_gap: NDArray[np.bool_]) -> Floats:
    """The n-th frame is sent at the n-th timestamp, give or take the lost frames that it changed places with.

    Where those stood in the order of sending is unknown. So a frame near them is moved by whole frame times,
    no more than were lost, to where its transit is most like that of the frames around.
    """
    order = np.argsort(stamps, kind="stable")
    sent, index = stamps[order], np.arange(len(stamps))
    steps = np.diff(sent)
    period, reach = float(np.median(steps[steps > 0])), int(abs(order - index).max()) + 1

    def nearby(counts: Floats | NDArray[np.bool_]) -> Floats:
        total = np.append(0, np.cumsum(counts))
        return np.asarray(
            total[np.minimum(index + reach + 1, len(index))] - total[np.maximum(index - reach, 0)]
        )

    missing = np.append(0, np.maximum(0, np.round(steps / period) - 1))
    doubt = np.minimum(nearby(missing), reach) * (nearby(after_gap) > 0)
    if doubt.all():
        return sent
    transit = arrived - sent
    usual = np.interp(index, index[doubt == 0], transit[doubt == 0])
    return np.asarray(sent + period * np.clip(np.round((transit - usual) / period), -doubt, doubt))
