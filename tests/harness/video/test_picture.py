import pickle

import numpy as np
import pytest

from harness import Picture
from harness.video import spill


def noise(seed, shape=(18, 22)):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def test_pictures_are_values():
    luma = noise(0)
    picture = Picture(luma)
    assert picture == Picture(luma.astype(float) + 0.3) == pickle.loads(pickle.dumps(picture))
    assert picture != Picture(luma.reshape(22, 18))
    luma[0, 0] += 1
    assert picture != Picture(luma)
    with pytest.raises(ValueError, match="read-only"):
        picture.y[0, 0] = 1


def test_padding_repeats_the_edge_and_cropping_undoes_it():
    picture = Picture(noise(1), noise(2, (9, 11)), noise(3, (9, 11)))
    padded = picture.padded()
    assert padded.size == (32, 32)
    assert padded.v[-1, -1] == picture.v[-1, -1]
    assert padded.cropped(22, 18) == picture


def test_pictures_beyond_the_memory_budget_go_to_disk_and_keep_their_pixels(monkeypatch):
    monkeypatch.setattr(spill, "BUDGET_BYTES", 0)
    resident = spill.resident_bytes()
    luma = Picture(noise(4)).y  # the picture is gone, so only this view guards its slot
    pictures = [Picture(noise(seed)) for seed in range(5)]
    assert spill.resident_bytes() <= resident
    assert np.array_equal(luma, noise(4))
    assert all(np.array_equal(picture.y, noise(seed)) for seed, picture in enumerate(pictures))
    end = spill._spill_file().end
    del pictures
    Picture(noise(5))
    assert spill._spill_file().end == end
