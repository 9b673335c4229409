"""The macroblock layer of a CAVLC P slice (H.264 7.3.4, 7.3.5 and 9.2), walked element by element.

``totals`` is (2, macroblocks, 24): TotalCoeff of each 4x4 block in the slice, and the same as the motion part
alone knows it. Neighbours' totals choose the table of a coeff_token, so a token in the motion part is written
anew for the totals that its reader will have.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from harness.codec.partition import _tables as tables
from harness.codec.partition._tape import (
    EMPTY,
    FAILED,
    MODE,
    MOTION,
    READ,
    RESIDUAL,
    SPLIT,
    WRITE,
    State,
    Tape,
    copy_bits,
    copy_golomb,
    copy_until,
    put_bits,
    scan_bits,
    scan_codeword,
    scan_prefix,
    unread,
)

Totals = NDArray[np.uint8]

_P_8X8, _P_8X8_REF0, _I_NXN, _I_PCM = 3, 4, 5, 30  # mb_type; Intra_16x16 lies between the last two
_PCM_BITS = 384 * 8
_LARGEST_VECTOR, _LARGEST_QP_DELTA = 1 << 16, 52  # as codeNum


@njit("i8(u1[:, :, ::1], i8, i8, i8, i8, i8)", cache=True)
def _token_table(totals: Totals, known: int, here: int, left: int, above: int, block: int) -> int:
    """The table that nC selects (9.2.1). A macroblock outside the slice has a negative index."""
    total = available = 0
    for side in range(2):
        neighbour = tables.NEIGHBOURS[block, side]
        macroblock = here if neighbour < block else above if side else left
        if macroblock >= 0:
            total += int(totals[known, macroblock, neighbour])
            available += 1
    nc = (total + 1) >> 1 if available == 2 else total
    return (nc >= 2) + (nc >= 4) + (nc >= 8)


@njit("i8(u1[::1], i8[::1], i8, i8, i8, i8)", cache=True)
def _copy_block(tape: Tape, state: State, part: int, table_in: int, table_out: int, size: int) -> int:
    """residual_block_cavlc() for ``size`` coefficients. Returns TotalCoeff."""
    at, end = unread(state, part)
    token, at = scan_codeword(tape, at, end, table_in, 4 * size + 3)
    if table_out != table_in:
        start = state[WRITE]
        copy_until(tape, state, part, at)
        state[WRITE] = start
        put_bits(
            tape, state, tables.TOKEN_CODES[table_out, token, 0], tables.TOKEN_CODES[table_out, token, 1]
        )
    total, ones = token >> 2, token & 3
    at += ones
    suffix = 1 if total > 10 and ones < 3 else 0
    for n in range(ones, total):
        prefix, at = scan_prefix(tape, at, end)
        bits = prefix - 3 if prefix >= 15 else 4 if prefix == 14 and suffix == 0 else suffix
        field, at = scan_bits(tape, at, end, bits)
        # Only whether the level lengthens the next suffix matters, and every escaped level does.
        code = (prefix << suffix) + field + (2 if n == ones and ones < 3 else 0)
        suffix = suffix if suffix else 1
        if suffix < 6 and code >= 3 << suffix:
            suffix += 1
    if 0 < total < size:
        first = tables.FIRST_CHROMA_DC_ZEROS if size == 4 else tables.FIRST_ZEROS
        zeros, at = scan_codeword(tape, at, end, first + total - 1, size - total)
        for _ in range(total - 1):
            if zeros:
                run, at = scan_codeword(tape, at, end, tables.FIRST_RUNS + min(zeros, 7) - 1, zeros)
                zeros -= run
    copy_until(tape, state, part, at)
    return total


@njit("i8(u1[::1], i8[::1], i8, i8)", cache=True)
def _copy_inter(tape: Tape, state: State, kind: int, references: int) -> int:
    """An inter macroblock up to its QP. Returns the coded block pattern."""
    partitions = vectors = 4 if kind >= _P_8X8 else 2 if kind else 1
    for _ in range(4 if kind >= _P_8X8 else 0):
        division = copy_golomb(tape, state, MOTION, 3)
        vectors += 3 if division == 3 else 1 if division else 0
    for _ in range(partitions if references > 1 and kind != _P_8X8_REF0 else 0):
        if references == 2:
            copy_bits(tape, state, MOTION, 1)
        else:
            copy_golomb(tape, state, MOTION, references - 1)
    for _ in range(2 * vectors):
        copy_golomb(tape, state, MOTION, _LARGEST_VECTOR)
    if state[MODE] == EMPTY:
        put_bits(tape, state, 1, 1)  # no block is coded
        return 0
    pattern = tables.PATTERNS[0, copy_golomb(tape, state, RESIDUAL, 47)]
    if pattern & 15 and vectors == partitions:
        copy_bits(tape, state, RESIDUAL, 1)  # transform_size_8x8_flag
    return int(pattern)


@njit("i8(u1[::1], i8[::1], i8)", cache=True)
def _copy_intra(tape: Tape, state: State, kind: int) -> int:
    """An intra macroblock up to its QP. Returns the coded block pattern."""
    if kind == _I_NXN:
        for _ in range(4 if copy_bits(tape, state, MOTION, 1) else 16):
            if not copy_bits(tape, state, MOTION, 1):
                copy_bits(tape, state, MOTION, 3)
    copy_golomb(tape, state, MOTION, 3)  # the chroma mode
    if kind == _I_NXN:
        return int(tables.PATTERNS[1, copy_golomb(tape, state, MOTION, 47)])
    variant = (kind - _I_NXN - 1) >> 2  # table 7-11
    return 15 + 16 * (variant - 3) if variant >= 3 else 16 * variant


@njit("void(u1[::1], i8[::1], u1[:, :, ::1], i8, i8, i8, i8, i8, i8)", cache=True)
def _copy_residual(
    tape: Tape,
    state: State,
    totals: Totals,
    part: int,
    pattern: int,
    dc: int,
    here: int,
    left: int,
    above: int,
) -> None:
    """residual(). ``dc`` is 1 for Intra_16x16, whose luma DC coefficients form a block of their own."""
    for n in range(-dc, 26):  # luma DC, 16 of luma, 2 of chroma DC, 8 of chroma AC
        if n < 0:
            block, size, coded = 0, 16, 1
        elif n < 16:
            block, size, coded = n, 16 - dc, pattern >> (n >> 2) & 1
        else:
            block, size, coded = (n - 2, 15, pattern >> 5) if n >= 18 else (0, 4, pattern >> 4)
        if not coded:
            continue
        in_slice = in_part = tables.CHROMA_DC_TOKENS
        if size != 4:
            in_slice = in_part = _token_table(totals, 0, here, left, above, block)
            if part == MOTION:
                in_part = _token_table(totals, 1, here, left, above, block)
        if part == RESIDUAL and state[MODE] == EMPTY:
            put_bits(tape, state, tables.TOKEN_CODES[in_slice, 0, 0], tables.TOKEN_CODES[in_slice, 0, 1])
            continue
        table_in, table_out = (in_slice, in_part) if state[MODE] == SPLIT else (in_part, in_slice)
        total = _copy_block(tape, state, part, table_in, table_out, size)
        if n >= 0 and size != 4:
            totals[0, here, block] = total
            totals[1, here, block] = total if part == MOTION else 0


@njit("void(u1[::1], i8[::1], u1[:, :, ::1], i8, i8, i8, i8, i8)", cache=True)
def walk(
    tape: Tape,
    state: State,
    totals: Totals,
    header_bits: int,
    first_column: int,
    columns: int,
    references: int,
    protect_intra: int,
) -> None:
    """Copy the slice's header and slice_data(), stopping after the first macroblock that fails."""
    copy_bits(tape, state, MOTION, header_bits)
    here, count = 0, totals.shape[1]
    while here < count and not state[FAILED]:
        here += copy_golomb(tape, state, MOTION, count - here)  # mb_skip_run
        if here == count:
            break
        kind = copy_golomb(tape, state, MOTION, _I_PCM)
        if kind == _I_PCM:
            start = state[WRITE]
            state[FAILED] |= copy_bits(tape, state, MOTION, -state[READ] & 7)
            state[WRITE] = start  # the input's alignment gives way to the output's
            put_bits(tape, state, 0, -start & 7)
            copy_bits(tape, state, MOTION, _PCM_BITS)
            for block in range(24):
                totals[0, here, block] = totals[1, here, block] = 16
        else:
            intra, dc = kind >= _I_NXN, int(kind > _I_NXN)
            pattern = _copy_intra(tape, state, kind) if intra else _copy_inter(tape, state, kind, references)
            if pattern or dc:
                copy_golomb(tape, state, MOTION if intra else RESIDUAL, _LARGEST_QP_DELTA)
                part = MOTION if intra and protect_intra else RESIDUAL
                left = here - 1 if (first_column + here) % columns else -1
                _copy_residual(tape, state, totals, part, pattern, dc, here, left, here - columns)
        here += 1
