"""What losses cost: the model of the Raptor code (section 5) and of the distortion left (section 6).

Distortions are sums of squared luma errors. T is the length of the GOP.
"""

from collections.abc import Sequence

import numpy as np

from harness import Picture, cached, mse
from schemes.raptor.layers import Floats, Source


def undecoded(n_i: float, n_r: float, rho: float) -> float:
    """Eq. 5: N_u, the input symbols left undecoded when N_r symbols arrive of (1 + ρ)·N_i."""
    return n_i - n_r / (1 + rho) if n_r <= n_i else n_i * rho / (1 + rho) * 2 ** (n_i - n_r)


def arrivals(n_i: float, rho: float, p: float) -> float:
    """Eq. 6: N_r, the mean number of symbols that arrive."""
    return n_i * (1 + rho) * (1 - p)


def loss_distortion(n_i: float, rho: float, p: float, whole: float) -> float:
    """Eqs. 7 and 20. ``whole`` is N_MB·D_MBprop, so that whole / N_i is D_NALloss (eqs. 11, 16 and 19)."""
    return undecoded(n_i, arrivals(n_i, rho, p), rho) * whole / n_i if n_i else 0.0


def propagation(t: int) -> Floats:
    """Eqs. 10, 15 and 18: D_MBprop / σ² of each layer."""
    left = sum(2 - 0.5 ** (n + 1) for m in range(t - 1) for n in range(m + 1)) / max(1, t - 1)
    right = sum(0.5**n for m in range(t) for n in range(m + 1)) / t
    return np.array([2 * t, left, right])


def spatial_error(picture: Picture) -> float:
    """Eq. 9 times N_MB: the error of replacing each macroblock by the mean of its four neighbours."""
    blocks = picture.y.reshape(picture.height // 16, 16, -1, 16).swapaxes(1, 2).astype(np.float64)

    def neighbours(values: Floats) -> Floats:
        padded = np.pad(values, [(1, 1), (1, 1), (0, 0), (0, 0)])
        return padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]

    count = np.maximum(1, neighbours(np.ones_like(blocks[..., :1, :1])))
    return float(np.sum((blocks - neighbours(blocks) / count) ** 2))


def temporal_error(left: Sequence[Picture]) -> float:
    """Eq. 12 times N_MB: the error of replacing each left P picture by the one before it."""
    return sum(map(mse, left[1:], left[:-1])) * left[0].y.size


def inter_view_error(left: Sequence[Picture], right: Sequence[Picture]) -> float:
    """Eq. 17 times N_MB: the error of replacing each right picture by Q, the mean of its two references."""
    total = mse(left[0], right[0]) * left[0].y.size
    for i in range(1, len(right)):
        q = (right[i - 1].y.astype(np.float32) + left[i].y) / 2
        total += float(np.sum((q - right[i].y) ** 2, dtype=np.float64))
    return total * len(right) / max(1, len(right) - 1)


@cached
def whole_layer_losses(source: Source, gops: Sequence[range]) -> Floats:
    """N_MB·D_MBprop of each layer, measured on the original pictures and averaged over GOPs."""
    rows = []
    for gop in gops:
        left, right = ([source[view][frame] for frame in gop] for view in ("left", "right"))
        errors = spatial_error(left[0]), temporal_error(left), inter_view_error(left, right)
        rows.append(propagation(len(gop)) * errors)
    return np.asarray(np.mean(rows, axis=0))
