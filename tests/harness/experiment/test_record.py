"""Edits of results.csv are found, and a spreadsheet's way of saving it is not one."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness.experiment.folder import Results, edits, read_folder, write_folder
from harness.experiment.record import changes, record_of
from harness.experiment.tables import CELL

SEQUENCE = "vidéo, Łódź; 1"


def made_up(trials, seed=0):
    rng = np.random.default_rng(seed)
    cells = [
        {"sequence": sequence, "scheme": scheme, "trace": "t", "deadline_ms": deadline, "target_kbps": rate}
        for sequence in (SEQUENCE, "01")
        for scheme, deadline, rate in (("sdc", 200, 100), ("sdc", 62.5, 400 / 3), ("a:x=0.5", None, 100))
    ]
    table = pd.DataFrame([c | {"track": "stereo", "trial": n} for c in cells for n in range(trials)])
    size = len(table)
    table = table.assign(
        rate_met=rng.random(size) < 0.8,
        packets_lost=rng.integers(0, 9, size),
        psnr=np.where(rng.random(size) < 0.5, 35.1234549999, rng.uniform(20, 40, size)),
        wide=10 ** rng.uniform(-9, 7, size),
        residual_loss=np.zeros(size),
        side_psnr=np.nan,
    )
    manifest = {"format": 1, "cells": cells, "rows": record_of(table, cells), "traces": {"t": {}}}
    manifest["sequences"] = {SEQUENCE: {}, "01": {}}
    manifest["schemes"] = {spec: {"track": "stereo"} for spec in ("sdc", "a:x=0.5")}
    return Results(table, table[[*CELL, "trial", "psnr"]].rename(columns={"trial": "frame"}), manifest)


def general(value):
    """As Excel shows a number in eleven characters."""
    if 0 < value < 1e-4:
        return f"{value:.5E}"
    return f"{value:.{10 - len(str(int(value)))}f}".rstrip("0").rstrip(".")


def save_again(path, number=general, mark=".", truths=("TRUE", "FALSE"), encoding="utf-8", **dialect):
    def field(text):
        try:
            return number(float(text)).replace(".", mark)
        except ValueError:
            return dict(zip(("True", "False"), truths, strict=True)).get(text, text)

    header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    rows.sort(key=lambda row: row[header.index("psnr")])
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([header, *(map(field, row) for row in rows), [""] * len(header)])
    path.write_bytes(text.getvalue().encode(encoding, "replace"))


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-8-sig", "number": "{:.15g}".format},
        {"delimiter": ";", "mark": ",", "truths": ("WAHR", "FALSCH"), "encoding": "cp1252"},
        {"delimiter": ";", "mark": ",", "truths": ("PRAWDA", "FAŁSZ"), "encoding": "cp1250"},
        {"delimiter": "\t", "encoding": "utf-16", "number": "{:.6g}".format},
        {"mark": ",", "quoting": csv.QUOTE_ALL, "lineterminator": "\r", "encoding": "mac-roman"},
        {"number": lambda value: f"{value:.6f}".removesuffix(".000000"), "truths": ("1", "0")},
    ],
)
def test_saving_again_changes_nothing(tmp_path, form):
    written = made_up(200)
    write_folder(tmp_path, written)
    for name in ("results.csv", "frames.csv"):
        save_again(tmp_path / name, **form)
    read = read_folder(tmp_path)
    assert edits(tmp_path, read) == []
    for ours, theirs in ((read.table, written.table), (read.frames, written.frames)):
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_thousandth_of_a_decibel_in_one_of_a_thousand_trials_is_found(tmp_path, saved_again):
    write_folder(tmp_path, made_up(1000))
    if saved_again:
        save_again(tmp_path / "results.csv")
    results = read_folder(tmp_path)
    results.table.loc[3456, "psnr"] += 0.001
    assert changes(results.table, results.manifest) == [
        "values were altered in sdc within 200 ms at 100 kbit/s on 01 (psnr)"
    ]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda t: t.drop(index=[15, 17]), "rows were removed from a:x=0.5 at 100 kbit/s on 01 (2 of 3)"),
        (lambda t: t[:15], "rows were removed from a:x=0.5 at 100 kbit/s on 01 (3 of 3)"),
        (lambda t: pd.concat([t, t[17:].assign(trial=3)]), "added to a:x=0.5 at 100 kbit/s on 01 (1)"),
        (lambda t: pd.concat([t, t[17:]]), "added to a:x=0.5 at 100 kbit/s on 01 (1)"),
        (lambda t: pd.concat([t, t[17:].assign(target_kbps=7)]), "added to a:x=0.5 at 7 kbit/s on 01 (1)"),
        (lambda t: t.assign(trial=[*t.trial[:16], 2, 1]), "altered in a:x=0.5 at 100 kbit/s on 01 ("),
        (lambda t: t.assign(rate_met=~t.rate_met), "(rate_met)"),
        (lambda t: t.assign(side_psnr=0.0), "(side_psnr)"),
        (lambda t: t.assign(residual_loss=np.nan), "(residual_loss)"),
        (lambda t: t.assign(psnr=t.psnr.round(2)), "(psnr)"),
        (lambda t: t.assign(track="depth"), "(track)"),
        (lambda t: t.drop(columns="wide"), "columns were removed: wide"),
    ],
)
def test_each_kind_of_edit_is_named(edit, expected):
    results = made_up(3)
    (found,) = changes(edit(results.table), results.manifest)
    assert expected in found


def test_bench_report_warns_on_the_terminal_and_in_the_report(run, bench):
    write_folder(Path("r"), run())
    table, report = Path("r/results.csv"), Path("r/report.md")
    save_again(table, delimiter=";", mark=",")
    assert bench("report", "r", "--format", "md")[::2] == (0, "")
    assert bench("show", "r", "--sheet")[::2] == (0, "")
    header, _worst, *rest = table.read_text().splitlines()
    table.write_text("\n".join([header, *rest]))
    status, _, err = bench("report", "r", "--format", "md")
    assert status == 0
    for text in (" ".join(err.split()), report.read_text(encoding="utf-8")):
        assert "rows were removed from sdc at 150 kbit/s (1 of 3)" in text
    table.write_text("\n".join([header, *rest, "Mean;;;;;;150,2"]))
    status, _, err = bench("report", "r")
    assert (status, "'Mean', which the manifest lacks" in err) == (2, True)
