from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import GilbertElliott, InputError, Probability, Scheme, param
from harness.spec import parse_spec


class Example(Scheme):
    name = "example"
    count: int = param(1, "", at_least=1, at_most=99)
    gain: float = 0.5
    loss: Probability | None = None
    on: bool = True
    metric: Literal["pv", "cv"] = "cv"


def build(text):
    return Example.from_options(parse_spec(text).options)


def test_values_get_their_types():
    assert build("x:count=0x10:gain=2e-1:loss=3%:on=False:metric=PV") == Example(
        count=16, gain=0.2, loss=0.03, on=False, metric="pv"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x:cuont=2", "Did you mean 'count'"),
        ("x:count=0", "at least 1"),
        ("x:count=1.5", "whole number"),
        ("x:gain=nan", "not a number"),
        ("x:loss=3", "ambiguous"),
        ("x:loss=150%", "impossible"),
        ("x:metric=mv", "pv or cv"),
        ("x:on=1:on=0", "twice"),
        (":on=1", "names nothing"),
    ],
)
def test_bad_values_are_named(text, message):
    with pytest.raises(InputError, match=message):
        build(text)


def test_colons_in_paths_survive():
    spec = parse_spec(r"C:\clips\12:30.y4m:right=D:\r.y4m")
    assert (spec.target, spec.options) == (r"C:\clips\12:30.y4m", {"right": r"D:\r.y4m"})


@given(
    st.lists(
        st.sampled_from([":count=", ":gain=", ":loss=", ":on=", "%", "1e999", "-", "9"]) | st.text(max_size=3)
    )
)
def test_any_spec_gives_a_plugin_or_our_error(parts):
    try:
        scheme = build("x" + "".join(parts))
    except InputError:
        return
    assert 1 <= scheme.count <= 99
    assert np.isfinite(scheme.gain)
    assert scheme.loss is None or 0 <= scheme.loss <= 1


def test_the_loss_model_agrees_with_a_simulation():
    model, rng, bad, lost = (
        GilbertElliott(p=0.1, r=0.3, good=0.03, bad=0.8),
        np.random.default_rng(0),
        False,
        [],
    )
    for move, draw in rng.random((200_000, 2)).tolist():
        bad = move >= model.r if bad else move < model.p
        lost.append(draw < (model.bad if bad else model.good))
    bursts = np.count_nonzero(np.diff(np.array([0, *lost])) == 1)
    assert model.loss_rate == pytest.approx(np.mean(lost), rel=0.03)
    assert model.mean_burst == pytest.approx(sum(lost) / bursts, rel=0.03)


def test_assuming_another_loss_rate_keeps_the_memory():
    assert vars(GilbertElliott.independent(0.1).assuming(0.3)) == pytest.approx(
        vars(GilbertElliott.independent(0.3))
    )
    bursty = GilbertElliott(p=0.01, r=0.25).assuming(0.2)
    assert (bursty.loss_rate, bursty.p + bursty.r) == pytest.approx((0.2, 0.26))


def test_an_annotated_name_is_no_parameter():
    class Annotated(Scheme):
        name: str = "annotated"
        track: str = "depth"

    with pytest.raises(InputError, match="no parameter 'name'"):
        Annotated.from_options({"name": "other"})
