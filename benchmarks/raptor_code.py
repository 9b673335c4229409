"""The Raptor code beside the model of Tan et al., its speed, and the baseline columns of their tables.

python benchmarks/raptor_code.py
"""

import statistics
import time

import numpy as np

from harness.transport.raptor import repair_symbols, restore_symbols
from schemes.raptor.claims import TABLES, baseline_columns
from schemes.raptor.loss_model import undecoded

TRIALS = 2000
SURPLUSES = (-20, -5, -1, 0, 1, 2, 3, 6, 10)


def curve(k: int, rho: float, rng: np.random.Generator) -> None:
    """The experiment of section 5.2: the decoder gets K + e symbols, drawn at random."""
    sources = [rng.bytes(8) for _ in range(k)]
    symbols = sources + repair_symbols(sources, round(rho * k))
    left = np.zeros((TRIALS, len(SURPLUSES)))
    for trial, column in np.ndindex(left.shape):
        kept = (rng.permutation(len(symbols)) < k + SURPLUSES[column]).tolist()
        arrived = [symbol if keep else None for symbol, keep in zip(symbols, kept, strict=True)]
        left[trial, column] = restore_symbols(arrived[:k], arrived[k:]).count(None)
    rows = {
        "undecoded": left.mean(axis=0),
        "eq. 5": [undecoded(k, k + e, rho) for e in SURPLUSES],
        "failed, %": 100 * (left > 0).mean(axis=0),
    }
    print(f"\n{f'K {k}, rho {rho}':15}", *(f"{f'K{e:+}':>7}" for e in SURPLUSES))
    for name, values in rows.items():
        print(f"{name:15}", *(f"{value:7.2f}" for value in values))


def speed(k: int, rng: np.random.Generator) -> None:
    """Blocks of twenty sizes from K down, of 150-byte symbols, at 10% loss."""
    first, again = [], []
    for size in range(k, k - 20, -1):
        sources = [rng.bytes(150) for _ in range(size)]
        start = time.process_time()
        repairs = repair_symbols(sources, size // 7 + 20)
        first.append(time.process_time() - start)
        arrived = [None if rng.random() < 0.1 else symbol for symbol in sources + repairs]
        start = time.process_time()
        restore_symbols(arrived[:size], arrived[size:])
        again.append(time.process_time() - start)
    build, decode = (1000 * statistics.median(times) for times in (first, again))
    print(f"K {k}: building the code and encoding {build:.1f} ms, decoding {decode:.2f} ms (medians)")


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    for block in ((100, 0.5), (100, 1.0), (200, 0.5)):
        curve(*block, generator)
    print()
    for symbols in (100, 1000, 8192):
        speed(symbols, generator)
    print("\nkbit/s  EEP: paper, ours  Protect-L: paper, ours")
    for row, (eep, left) in zip(TABLES, baseline_columns(), strict=True):
        print(f"{row[0]:6.0f}  {row[7]:10.3f} {eep:.3f}  {row[8]:16.3f} {left:.3f}")
