"""Copying syntax elements from two bit streams to two others.

The tape holds a byte for each bit: both inputs, then room for both outputs. Every element belongs to a part.
Splitting reads both parts from the first input, and merging writes both to the first output. Nothing here
raises: a read that fails sets ``state[FAILED]`` and gives 0, which is in range for every caller.

The signatures are spelt out because numba would otherwise compile a copy for each constant argument.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from harness.codec.bits import BitstreamError
from harness.codec.partition._tables import TREE

Tape = NDArray[np.uint8]
State = NDArray[np.int64]

MOTION, RESIDUAL = 0, 1
SPLIT, MERGE, EMPTY = 0, 1, 2  # EMPTY merges without a residual
READ, END, WRITE, START, MODE, FAILED = 0, 2, 4, 6, 8, 9  # the state's fields: the first four are pairs


def load(first: bytes, second: bytes, growth: int, mode: int) -> tuple[Tape, State]:
    """A tape of two inputs that end with stop bits. An output may be ``growth`` bits longer than both."""
    if not (first and first[-1] and second and second[-1]):
        raise BitstreamError("the data does not end with a stop bit")
    middle, inputs = 8 * len(first), 8 * len(first + second)
    room = inputs + 8 * (growth // 8 + 1)
    tape = np.empty(inputs + 2 * room, np.uint8)
    tape[:inputs] = np.unpackbits(np.frombuffer(first + second, np.uint8))
    ends = [end - (last & -last).bit_length() for end, last in ((middle, first[-1]), (inputs, second[-1]))]
    starts = [inputs, inputs + room]
    return tape, np.array([0, middle, *ends, *starts, *starts, mode, 0], np.int64)


def was_read_whole(state: State) -> bool:
    """Whether every element was valid and both inputs ended with the last of them."""
    return not state[FAILED] and all(state[READ + n] == state[END + n] for n in (0, 1))


def written(tape: Tape, state: State, output: int) -> bytes:
    """An output, closed by a stop bit."""
    start, end = state[START + output], state[WRITE + output]
    tape[end] = 1
    return np.packbits(tape[start : end + 1]).tobytes()


@njit("i8(u1[::1], i8[::1], i8, i8)", cache=True)
def copy_bits(tape: Tape, state: State, part: int, bits: int) -> int:
    """Copy a field of fixed width, and return its last 32 bits."""
    source, output = (0, part) if state[MODE] == SPLIT else (part, 0)
    read, write = state[READ + source], state[WRITE + output]
    if read + bits > state[END + source]:
        state[FAILED] = 1
        return 0
    field = 0
    for n in range(bits):
        tape[write + n] = tape[read + n]
        field = (field << 1 | int(tape[read + n])) & 0xFFFFFFFF
    state[READ + source], state[WRITE + output] = read + bits, write + bits
    return field


@njit("i8(u1[::1], i8[::1], i8)", cache=True)
def copy_prefix(tape: Tape, state: State, part: int) -> int:
    """Copy a run of zeros and the one that ends it, and return how many zeros there were."""
    for zeros in range(32):
        if copy_bits(tape, state, part, 1):
            return zeros
    state[FAILED] = 1
    return 0


@njit("i8(u1[::1], i8[::1], i8, i8)", cache=True)
def copy_golomb(tape: Tape, state: State, part: int, largest: int) -> int:
    """Copy an Exp-Golomb code, and return its codeNum."""
    zeros = copy_prefix(tape, state, part)
    number = (1 << zeros) - 1 + copy_bits(tape, state, part, zeros)
    if number > largest:
        state[FAILED] = 1
        return 0
    return number


@njit("i8(u1[::1], i8[::1], i8, i8, i8)", cache=True)
def copy_codeword(tape: Tape, state: State, part: int, table: int, largest: int) -> int:
    """Copy a codeword of one of CAVLC's tables, and return its symbol."""
    node = TREE[table, copy_bits(tape, state, part, 1)]
    while node > 0:
        node = TREE[node, copy_bits(tape, state, part, 1)]
    if node == 0 or ~node > largest:
        state[FAILED] = 1
        return 0
    return int(~node)


@njit("void(u1[::1], i8[::1], i8, i8)", cache=True)
def put_bits(tape: Tape, state: State, field: int, bits: int) -> None:
    """Append a field that no input holds to the first output."""
    for n in range(bits):
        tape[state[WRITE] + n] = field >> bits - 1 - n & 1
    state[WRITE] += bits
