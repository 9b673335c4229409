"""The compiled loops of the Raptor code. Column c of a row of words is bit c % 64 of word c // 64."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Indices = NDArray[np.int64]


@njit(cache=True)
def walk(starts: Indices, steps: Indices, firsts: Indices, size: int, prime: int, columns: Indices) -> None:
    """Fill in the columns of LT rows: b, b + a, b + 2a ... modulo L', leaving out those from L on."""
    for row in range(len(steps)):
        column = firsts[row]
        for place in range(starts[row], starts[row + 1]):
            while column >= size:
                column = (column + steps[row]) % prime
            columns[place] = column
            column = (column + steps[row]) % prime


@njit(cache=True)
def peel(
    starts: Indices,
    columns: Indices,
    column_starts: Indices,
    rows: Indices,
    degrees: Indices,
    done: NDArray[np.bool_],
    stack: Indices,
    order: Indices,
    pivots: Indices,
) -> None:
    """Remove the columns of a sparse matrix one by one, and write them to ``order``.

    Where a row has one column left, that column goes and the row is written to ``pivots``. Otherwise a
    column of the lightest row goes. ``degrees``, ``done`` and ``stack`` are working space.
    """
    top = 0
    for turn in range(len(order)):
        row = -1
        while top > 0 and row < 0:
            top -= 1
            if degrees[stack[top]] == 1:
                row = stack[top]
        if row < 0:
            for other in range(len(degrees)):
                if degrees[other] > 0 and (row < 0 or degrees[other] < degrees[row]):
                    row = other
        if degrees[row] == 1:
            pivots[turn] = row
        place = starts[row]
        while done[columns[place]]:
            place += 1
        column = columns[place]
        order[turn], done[column] = column, True
        for place in range(column_starts[column], column_starts[column + 1]):
            degrees[rows[place]] -= 1
            if degrees[rows[place]] == 1:
                stack[top] = rows[place]
                top += 1


@njit(cache=True)
def accumulate(starts: Indices, columns: Indices, rows: Indices, targets: Indices, values: Words) -> None:
    """For each sparse row in turn, add to its target's value the values of its other columns."""
    for turn in range(len(rows)):
        target = targets[turn]
        for place in range(starts[rows[turn]], starts[rows[turn] + 1]):
            column = columns[place]
            if column != target:
                for word in range(values.shape[1]):
                    values[target, word] ^= values[column, word]


@njit(cache=True)
def multiply(matrix: Words, symbols: Words, sums: Words) -> None:
    """``sums += matrix @ symbols`` over GF(2)."""
    terms = np.empty(len(symbols) + 1, np.uint64)
    for row in range(len(matrix)):
        count, total = 0, sums[row]
        for column in range(len(symbols)):  # without a branch, which half the bits would mislead
            terms[count] = column
            count += int(np.int64(matrix[row, column >> 6]) >> (column & 63) & 1)
        for term in terms[:count]:
            symbol = symbols[term]
            for word in range(total.size):
                total[word] ^= symbol[word]


@njit(cache=True)
def eliminate(equations: Words, pivots: Indices) -> None:
    """Gauss-Jordan elimination of the first ``len(pivots)`` columns. A column that gets a row names it."""
    rank = 0
    for column in range(len(pivots)):
        at, bit = column >> 6, column & 63
        row = rank
        while row < len(equations) and not np.int64(equations[row, at]) >> bit & 1:
            row += 1
        if row == len(equations):
            continue
        for word in range(equations.shape[1]):
            equations[row, word], equations[rank, word] = equations[rank, word], equations[row, word]
        for row in range(len(equations)):
            if row != rank and np.int64(equations[row, at]) >> bit & 1:
                for word in range(equations.shape[1]):
                    equations[row, word] ^= equations[rank, word]
        pivots[column] = rank
        rank += 1
