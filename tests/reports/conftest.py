import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from reports import print_summary

ANCHORS = {"stereo": "sdc", "depth": "sdc-depth", "multiview": "imvs-ip"}


def synthetic_run(
    schemes, *, rates=(100, 200, 400, 800), trials=20, seed=1, sequence="scene", trace="q15-3pct"
):
    """Results and a manifest in which PSNR is 30 dB at 100 kbit/s, plus ``slope`` dB for each doubling.

    ``schemes`` maps a spec to any of: gain (dB), slope, noise (dB, its own), sent (target to real rate),
    missing (targets), track, and further columns. All schemes share 1 dB of noise in each trial.
    """
    generator = np.random.default_rng(seed)
    luck = generator.normal(size=trials)
    rows, cells, listed = [], [], {}
    for spec, options in schemes.items():
        own = {"gain": 0, "slope": 3, "noise": 0.1, "sent": {}, "missing": (), "track": "stereo"} | options
        gain, slope, noise, sent, missing = map(own.pop, ("gain", "slope", "noise", "sent", "missing"))
        listed[spec] = {"track": own["track"], "summary": "", "citation": None, "parameters": {}, "code": "1"}
        for target in (rate for rate in rates if rate not in missing):
            cell = {"sequence": sequence, "scheme": spec, "trace": trace, "target_kbps": target}
            cells.append({**cell, "details": {}, "notes": []})
            kbps = sent.get(target, target)
            psnr = 30 + gain + slope * np.log2(kbps / 100) + luck + noise * generator.normal(size=trials)
            rate = {"kbps": kbps, "rate_met": abs(kbps / target - 1) <= 0.05, "premium_share": 0.0}
            rows += [{**cell, **rate, "trial": n, "psnr": value, **own} for n, value in enumerate(psnr)]
    manifest = {
        "format": 1,
        "experiment": {
            "anchor": None,
            "trials": trials,
            "seed": 0,
            "header_bytes": 40,
            "paths": "independent",
        },
        "versions": {"stereobench": "1.0", "x264": "core 165"},
        "command": "bench run --schemes all",
        "tracks": {
            track: {"anchor": name, "metric": "luma PSNR", "components": {"left": 2, "right": 1}}
            for track, name in ANCHORS.items()
        },
        "sequences": {
            sequence: {"width": 320, "height": 240, "frames": 30, "fps": 25, "switch_period": 10}
            | {"digest": sequence, "inputs": {}, "notes": [], "warnings": []}
        },
        "traces": {
            trace: {"channel": "pattern", "summary": "3% loss", "loss_rate": 0.03, "model": {"p": 0.03}}
            | {"stand_in": trace.startswith("q15"), "digest": trace, "warnings": []}
        },
        "schemes": listed,
        "cells": cells,
        "skips": [],
        "failures": [],
    }
    return pd.DataFrame(rows), manifest


def timed_run(by_deadline, rtt="60ms", **options):
    """As ``synthetic_run``, with other schemes at each deadline."""
    runs = {deadline: synthetic_run(schemes, **options) for deadline, schemes in by_deadline.items()}
    manifest = synthetic_run({}, **options)[1]
    manifest["experiment"] |= {"deadline": [f"{deadline}ms" for deadline in runs], "rtt": rtt}
    for deadline, (_, own) in runs.items():
        manifest["schemes"] |= own["schemes"]
        manifest["cells"] += [cell | {"deadline_ms": deadline} for cell in own["cells"]]
    tables = [results.assign(deadline_ms=deadline) for deadline, (results, _) in runs.items()]
    return pd.concat(tables, ignore_index=True), manifest


@pytest.fixture
def timed():
    return timed_run


@pytest.fixture
def run():
    return synthetic_run


@pytest.fixture
def summary():
    def printed(results, manifest, width=80, **options):
        console = Console(file=io.StringIO(), width=width, color_system=None)
        print_summary(results, manifest, console, **options)
        return console.file.getvalue()

    return printed
