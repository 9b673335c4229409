import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.transport import gf256, reed_solomon


def code(k, parity, length=5):
    source = [bytes(row) for row in np.random.default_rng(k).integers(256, size=(k, length), dtype=np.uint8)]
    return source, source + reed_solomon.encode(source, parity)


def test_any_k_symbols_suffice_and_fewer_give_only_what_arrived():
    source, symbols = code(4, 3)
    for count in range(8):
        for kept in itertools.combinations(range(7), count):
            expected = source if count >= 4 else [source[n] if n in kept else None for n in range(4)]
            assert reed_solomon.recover({n: symbols[n] for n in kept}, 4, 7) == expected


@given(st.integers(3, 600), st.integers(0, 150), st.randoms(use_true_random=False))
def test_each_interleaved_code_mends_as_many_losses_as_it_has_parity(k, parity, random):
    source, symbols = code(k, parity)
    n = k + parity
    codes = -(-n // 256)
    lost = set(random.sample(range(n), min(n, random.randint(0, parity + 2))))
    found = reed_solomon.recover({i: symbols[i] for i in range(n) if i not in lost}, k, n)
    mended = [
        sum(i % codes == c for i in lost) <= sum(i % codes == c for i in range(k, n)) for c in range(codes)
    ]
    assert found == [source[i] if mended[i % codes] or i not in lost else None for i in range(k)]


@pytest.mark.parametrize(("k", "parity"), [(1, 255), (255, 1), (255, 2), (900, 100)])
def test_a_burst_as_long_as_the_parity_is_mended(k, parity):
    source, symbols = code(k, parity)
    assert reed_solomon.recover(dict(list(enumerate(symbols))[parity:]), k, k + parity) == source


def test_the_parity_is_that_of_zfec():
    assert reed_solomon.encode([b"ab", b"cd", b"ef"], 3) == [b"iJ", b"q\xb2", b"A\xe5"]


def test_every_product_and_inverse_is_that_of_the_polynomials():
    a, b = np.mgrid[:256, :256]
    expected = np.bitwise_xor.reduce([(a >> bit & 1) * (b << bit) for bit in range(8)])
    for bit in range(14, 7, -1):
        expected ^= (expected >> bit & 1) * (0x11D << bit - 8)
    elements = np.arange(256, dtype=np.uint8)
    assert (gf256.product(elements.reshape(-1, 1), elements.reshape(1, -1)) == expected).all()
    assert all(expected[n, gf256.inverse(n)] == 1 for n in range(1, 256))


def test_misuse_is_named():
    with pytest.raises(ValueError, match="equally long"):
        reed_solomon.encode([b"ab", b"c"], 1)
    with pytest.raises(ValueError, match="has a source"):
        reed_solomon.encode([], 1)
    with pytest.raises(ValueError, match="0 to 255 parity"):
        reed_solomon.encode([b"a"], 256)
    with pytest.raises(ValueError, match="from 0 to 2"):
        reed_solomon.recover({3: b"a"}, 2, 3)
