from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import Picture
from schemes.roi.quadtree import THRESHOLDS, deepest_level, divide
from schemes.roi.regions import find_regions


def recursive(depth, metric, low, high, levels):
    """The paper's algorithm, a block at a time and in exact fractions."""
    height, width = depth.shape
    regions, values = np.full(depth.shape, 9), defaultdict(list)

    def block(level, i, j):
        n = 2**level
        return np.s_[i * height // n : (i + 1) * height // n, j * width // n : (j + 1) * width // n]

    def visit(level, i, j):
        pixels = depth[block(level, i, j)].ravel().tolist()
        mu = Fraction(sum(pixels), len(pixels))
        pv = sum(abs(pixel - mu) for pixel in pixels) / len(pixels)
        value = pv if metric == "pv" else pv / mu if mu else 0
        smallest = depth[block(level + 1, 0, 0)].size
        if value > Fraction(str(high)) and level < levels and smallest >= 2:
            for down, right in np.ndindex(2, 2):
                visit(level + 1, 2 * i + down, 2 * j + right)
        else:
            regions[block(level, i, j)] = (value >= Fraction(str(low))) + (value > Fraction(str(high)))
            values[level].append(float(value))

    visit(0, 0, 0)
    return regions, values


def assert_agrees(depth, metric, low, high, levels):
    division = divide(depth, metric, low, high, levels)
    regions, values = recursive(depth, metric, low, high, levels)
    assert np.array_equal(division.regions, regions)
    for level, found in enumerate(division.values):
        assert sorted(found) == pytest.approx(sorted(values[level]))


@given(
    st.integers(0, 999),
    st.tuples(st.integers(1, 37), st.integers(2, 37)),
    st.sampled_from(["pv", "cv"]),
    st.integers(0, 8),
)
def test_agrees_with_plain_recursion(seed, shape, metric, levels):
    rng = np.random.default_rng(seed)
    depth = rng.integers(0, rng.choice([1, 2, 4, 12]), shape, np.uint8)
    for _ in range(3):
        top, left = rng.integers(shape)
        depth[top : top + 9, left : left + 13] += np.uint8(rng.integers(80))
    assert_agrees(depth, metric, *THRESHOLDS[metric], levels)


@pytest.mark.parametrize("how", [("pv", 0.3, 3), ("cv", 0.01, 0.05)])
def test_agrees_on_the_scene(scene, how):
    assert_agrees(scene.depth[0].y, *how, 8)
    assert set(divide(scene.depth[0].y, *how).regions.ravel()) == {0, 1, 2}


def test_a_block_exactly_at_a_threshold_is_an_object():
    depth = np.array([[0, 0, 0, 0, 1], [0, 0, 0, 0, 0]], np.uint8)  # PV 9/50, CV 9/5
    assert (divide(depth, "pv", 0.18, 0.18).regions == 1).all()
    assert (divide(depth, "cv", 1.8, 1.8).regions == 1).all()


def test_cv_of_a_black_block_is_zero():
    division = divide(np.zeros((8, 8), np.uint8), "cv", *THRESHOLDS["cv"])
    assert division.values[0].tolist() == [0]
    assert not division.regions.any()


def test_the_papers_size_ends_at_its_blocks_of_2x3():
    assert deepest_level((512, 768), 8) == deepest_level((512, 768), 12) == 8
    assert deepest_level((240, 320), 8) == 7


def test_statistics_of_a_known_map():
    depth = np.full((16, 16), 50, np.uint8)
    depth[:8, 8:] = [49, 51] * 4  # PV 1
    depth[0, 0] = 250  # PV 75 in its 2x2 block, and over 1.5 in each around that
    regions = find_regions([Picture(depth)], "pv", (0.3, 1.5), 8)
    assert regions.details == pytest.approx(
        {"share_background": 188 / 256, "share_objects": 1 / 4, "share_edges": 4 / 256}
        | {"background_level": 0, "blocks": 10, "mean_block_pixels": 25.6, "mean_block_metric": 7.6}
        | {"blocks_level_1": 3, "blocks_level_2": 3, "blocks_level_3": 4}
        | {"area_level_1": 3 / 4, "area_level_2": 3 / 16, "area_level_3": 1 / 16}
    )
    assert regions.notes == []
    places = ([15, 0, 0], [0, 15, 0])  # background, objects, edges
    assert regions.kept("colour", 0)[places].tolist() == [1, 4, 2]
    assert regions.kept("depth", 0)[places].tolist() == [1, 2, 4]
