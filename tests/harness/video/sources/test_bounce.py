import pytest

from harness import InputError
from harness.video.sources import load_footage

SPEC = "left.y4m:right=right.y4m:bounce=true"


@pytest.mark.parametrize(
    ("frames", "start", "order"),
    [(9, 0, [0, 1, 2, 3, 2, 1, 0, 1, 2]), (5, 2, [2, 3, 2, 3, 2]), (3, 3, [3, 3, 3]), (3, 0, [0, 1, 2])],
)
def test_a_short_clip_turns_round_without_repeating_its_ends(y4m, pixels, frames, start, order):
    views = y4m("left.y4m"), y4m("right.y4m", seed=1)
    footage = load_footage(SPEC, frames=frames, start=start)
    assert [pixels(view).tobytes() for view in footage.views] == [view[order].tobytes() for view in views]
    assert not footage.warnings
    assert any("forwards and backwards" in note for note in footage.notes) == (start + frames > 4)


def test_a_length_must_be_given(y4m):
    y4m("left.y4m"), y4m("right.y4m", seed=1)
    with pytest.raises(InputError, match="--frames"):
        load_footage(SPEC)
