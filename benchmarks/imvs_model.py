"""Check the probability model of Liu, Cheung and Ji's section V against simulation.

    python benchmarks/imvs_model.py

A unit has 30 frames in three coding blocks with k = 3, and 37 packets: 10 of motion, three residual groups of
5, and every split of the other 12 between the two levels of parity. Errors are model minus simulation, in
points of probability or of the share of correct frames.
"""

from collections import defaultdict

import numpy as np

from harness import GilbertElliott
from schemes.imvs import model
from schemes.imvs.claims import wwan
from schemes.imvs.packets import interleave
from schemes.imvs.simulation import draw_losses, simulate_unit
from schemes.imvs.ways import Load, Packing, ways

TRIALS = 100_000
SPAN = model.Span(model.Structure(frames=30, block=10, k=3), 0, 30)
UNITS = [model.Protection(M=10, F=12 - 3 * f, G=3, r=5, f=f, rho=3) for f in range(5)]
LOAD = Load(9000, tuple(500.0 * (frame % 10 > 0) for frame in range(30)))


def errors(channel: GilbertElliott) -> dict[str, list[float]]:
    lost, found = draw_losses(channel, TRIALS, 37, np.random.default_rng(0)), defaultdict(list)
    table = ways(SPAN, LOAD, (Packing(channel, 900, 0, 0),), (3,))
    for unit in UNITS:
        owners = np.array(interleave([0] * (unit.M + unit.F), [[n] * (unit.r + unit.f) for n in (1, 2, 3)]))
        motion, group = (lost[:, owners == n].sum(axis=1) for n in (0, 1))
        frames, _ = simulate_unit(SPAN, unit, lost)
        found["α, eq. 5"].append(model.alpha(channel, unit) - np.mean(frames == SPAN.stop))
        found["δ, eq. 7"].append(model.delta(channel, unit) - np.mean(motion <= unit.F))
        found["φ, eq. 8"].append(model.phi(channel, unit) - np.mean(group <= unit.f))
        way = [table.protection(n) for n in range(table.size.size)].index(unit)
        refined = (1 - table.broken[way]) * (SPAN.stop - table.wrong[way])
        for name, expected in ("paper", model.as_printed(channel, SPAN, unit)[0]), ("refined", refined):
            found[f"frames, {name}"].append((expected - frames.mean()) / SPAN.stop)
    return found


if __name__ == "__main__":
    for label, channel in ("independent, 10%", GilbertElliott.independent(0.1)), ("the paper's", wwan()):
        print(label)
        for name, values in errors(channel).items():
            print(f"  {name:16} {100 * min(values):+.1f} to {100 * max(values):+.1f}")
