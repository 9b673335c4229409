"""Copying syntax elements from two bit streams to two others.

The tape holds a byte for each bit: both inputs, then room for both outputs. Every element belongs to a part.
Splitting reads both parts from the first input, and merging writes both to the first output. A scan
gives a value and the place after it. Nothing here raises: a read that fails gives 0, which is in range for
every caller, and a place beyond the end, to which no copy goes but sets ``state[FAILED]``.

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
_at = np.uint64  # an index that needs no test for its sign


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


@njit(cache=True, forceinline=True)
def unread(state: State, part: int) -> tuple[int, int]:
    """Where the rest of a part's input starts and ends."""
    source = 0 if state[MODE] == SPLIT else part
    return state[_at(READ + source)], state[_at(END + source)]


@njit(cache=True, forceinline=True)
def scan_bits(tape: Tape, at: int, end: int, bits: int) -> tuple[int, int]:
    """The last 32 bits of a field of fixed width."""
    field = 0
    for n in range(at, at + bits if at + bits <= end else at):
        field = (field << 1 | int(tape[_at(n)])) & 0xFFFFFFFF
    return field, at + bits


@njit(cache=True, forceinline=True)
def scan_prefix(tape: Tape, at: int, end: int) -> tuple[int, int]:
    """How many zeros come before a one."""
    for n in range(at, min(end, at + 32)):
        if tape[_at(n)]:
            return n - at, n + 1
    return 0, end + 1


@njit(cache=True, forceinline=True)
def scan_codeword(tape: Tape, at: int, end: int, table: int, largest: int) -> tuple[int, int]:
    """The symbol of a codeword of one of CAVLC's tables."""
    node = table
    for n in range(at, end):
        node = TREE[_at(node), tape[_at(n)]]
        if node <= 0:
            return (int(~node), n + 1) if node and ~node <= largest else (0, end + 1)
    return 0, end + 1


@njit(cache=True, forceinline=True)
def copy_until(tape: Tape, state: State, part: int, stop: int) -> None:
    """Copy what was scanned."""
    source, output = (0, part) if state[MODE] == SPLIT else (part, 0)
    read, write = state[_at(READ + source)], state[_at(WRITE + output)]
    if stop > state[_at(END + source)]:
        state[FAILED] = 1
    else:
        for n in range(stop - read):
            tape[_at(write + n)] = tape[_at(read + n)]
        state[_at(READ + source)], state[_at(WRITE + output)] = stop, write + stop - read


@njit("i8(u1[::1], i8[::1], i8, i8)", cache=True)
def copy_bits(tape: Tape, state: State, part: int, bits: int) -> int:
    """Copy a field of fixed width, and return its last 32 bits."""
    at, end = unread(state, part)
    field, at = scan_bits(tape, at, end, bits)
    copy_until(tape, state, part, at)
    return field


@njit("i8(u1[::1], i8[::1], i8, i8)", cache=True)
def copy_golomb(tape: Tape, state: State, part: int, largest: int) -> int:
    """Copy an Exp-Golomb code, and return its codeNum."""
    at, end = unread(state, part)
    zeros, at = scan_prefix(tape, at, end)
    field, at = scan_bits(tape, at, end, zeros)
    number = (1 << zeros) - 1 + field
    copy_until(tape, state, part, at if number <= largest else end + 1)
    return number if number <= largest else 0


@njit("void(u1[::1], i8[::1], i8, i8)", cache=True)
def put_bits(tape: Tape, state: State, field: int, bits: int) -> None:
    """Append a field that no input holds to the first output."""
    for n in range(bits):
        tape[state[WRITE] + n] = field >> bits - 1 - n & 1
    state[WRITE] += bits
