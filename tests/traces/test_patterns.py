import gzip
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traces import PUBLISHED, Trace, TraceError, is_stand_in, read_pattern, stand_in, write_pattern

LOSSES = np.isin(np.arange(120), [3, 17, 18, 19, 64, 100, 118])
FLAGS = "".join("01"[flag] for flag in LOSSES.tolist())
INVERSE = FLAGS.translate(str.maketrans("01", "10"))
ARRIVED = np.flatnonzero(~LOSSES)
SYMBOLS = "".join("0" if lost else "=<C;"[at % 4] for at, lost in enumerate(LOSSES))


def wrap(text, width, end="\n"):
    return "".join(text[at : at + width] + end for at in range(0, len(text), width))


def rows(header, template, values):
    return header + "".join(template.format(value, at=at) + "\n" for at, value in enumerate(values))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("patterns") / "pattern.TXT"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_pattern(path, **options)

    return read


GUESSED = {
    "one line": FLAGS,
    "inverse": INVERSE,
    "wrapped": wrap(FLAGS, 50, "\r\n"),
    "one a line": wrap(FLAGS, 1, "\r"),
    "spaces": " ".join(FLAGS),
    "wrapped commas": wrap(",".join(FLAGS), 20),
    "semicolons": "; ".join(FLAGS),
    "json": json.dumps(LOSSES.astype(int).tolist()),
    "floats": rows("", "{:.18e}", LOSSES.astype(float)),
    "floats on a line": " ".join(map(str, LOSSES.astype(float))),
    "booleans": rows("", "{}", LOSSES),
    "mark": "\ufeff" + FLAGS,
    "utf-16": wrap(FLAGS, 1).encode("utf-16"),
    "utf-16 unmarked": wrap(FLAGS, 1).encode("utf-16-be"),
    "code page": ("Büro, 3. März\n" + FLAGS).encode("cp1252"),
    "comments": "# run 101, lost: 0\n\n" + wrap(FLAGS, 10, " # 10 more\n\n"),
    "title": "Packets lost or received in run 1\n" + wrap(INVERSE, 64),
    "title over words": "Office trace\n" + wrap(" ".join(FLAGS), 20),
    "gzip": gzip.compress(FLAGS.encode()),
    "npy": npy(LOSSES),
    "npy column": npy((~LOSSES).astype(">f4")[:, None]),
    "raw bytes": LOSSES.tobytes(),
    "unnamed column": rows("", "{at},{}", FLAGS),
    "pandas series": rows(",0\n", "{at},{}", FLAGS),
    "bare numbers": rows("", "{}", ARRIVED + 500),
    "symbols": wrap(SYMBOLS, 50, "\r\n"),
    "symbols under a title": "# remark\nPATTERN\n" + wrap(SYMBOLS, 50),
}
STATED = {
    "lost": "lost\n" + wrap(FLAGS, 1),
    "received": '"Received"\n' + wrap(INVERSE, 1),
    "legend": "# 0 = lost, 1 = received\n" + INVERSE,
    "legend of the received": "Run 4 (0: received)\n" + FLAGS,
    "csv": rows("seq,time,is_lost\n", "{at},0.{at},{}", FLAGS),
    "spreadsheet": rows("sep=;\nRun 3;;\n;;\nNr;Zeit;Received\n", "{at};0,5;{}", INVERSE),
    "two flags": rows("marker\tLost\n", "0\t{}", FLAGS),
    "lost has no delay": rows("delay,lost\n", "{}", [",1" if lost else "12,0" for lost in LOSSES]),
    "commented heading": "# received\n" + wrap(INVERSE, 1),
    "spreadsheet error": rows("delay,lost\n", "{}", [f"#N/A,{f}" if f == "1" else f"5,{f}" for f in FLAGS]),
    "error in front": "time,seq\n#DIV/0!,0\n" + rows("", "0.5,{}", ARRIVED[1:]),
    "decimal comma": rows("lost\n", '"{},0"', FLAGS),
    "sequence numbers": rows("time seq\n", "12:00:{at} {}", ARRIVED),
    "received numbers": rows("received\n", "{}", ARRIVED),
    "wrapping numbers": rows("rtp.seq\n", "{}", (ARRIVED + 65500) % 65536),
    "G.192 bytes": np.where(LOSSES, 0x20, 0x21).astype("u1").tobytes(),
    "G.192 little": np.where(LOSSES, 0x6B20, 0x6B21).astype("<u2").tobytes(),
    "G.192 big": np.where(LOSSES, 0x6B20, 0x6B21).astype(">u2").tobytes(),
}


@pytest.mark.parametrize("form", GUESSED | STATED)
def test_every_form_gives_the_same_trace_and_owns_up_to_a_guess(read, form):
    trace = read((GUESSED | STATED)[form])
    assert trace.digits().decode() == FLAGS
    assert bool(trace.warnings) == (form in GUESSED)


def test_polarity_goes_by_option_then_hash_then_header(read):
    assert read("received\n" + FLAGS, lost=1).lost == 7
    assert read("received\n" + FLAGS).lost == 113
    known = read(b"received\n" + stand_in("q15-3pct").digits())
    assert (known.lost, known.warnings, is_stand_in(known)) == (325, (), True)


def test_the_rarer_symbol_must_be_under_35_percent(read):
    assert read("0" * 34 + "1" * 66).lost == 34
    with pytest.raises(TraceError, match="lost=0 or :lost=1"):
        read("0" * 35 + "1" * 65)


def test_flags_may_fill_more_lines_than_a_table(read, monkeypatch):
    monkeypatch.setattr("traces.text._MAX_LINES", 50_000)
    trace = read("Received\r\n" + wrap(INVERSE * 500, 1, "\r\n"))
    assert (trace.digits().decode(), trace.warnings) == (FLAGS * 500, ())
    assert read("marker,lost\n" + "1,0\n1,1\n" * 10_000).digits() == b"01" * 10_000
    with pytest.raises(TraceError, match="50,000 lines"):
        read(rows("seq\n", "{}", range(50_001)))


def test_a_trace_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("traces.trace.MAX_PACKETS", 119)
    for content in (FLAGS, npy(LOSSES), STATED["sequence numbers"], STATED["G.192 bytes"]):
        with pytest.raises(TraceError, match="the limit is 119"):
            read(content)


def test_a_count_of_packets_is_not_packets(read):
    assert read("100\n" + "0\n" * 99 + "1\n").digits() == b"0" * 99 + b"1"


def test_spaces_at_the_ends_of_g192_are_losses(read):
    assert read(b"  !!! ").digits() == b"110001"


@pytest.mark.parametrize(
    ("numbers", "digits"),
    [
        ([65533, 65535, 0, 65534, 1], "00000"),
        ([1, 2, 2, 3], "000"),
        ([7, 5, 9], "01010"),
        ([10, 12, 40000, 40001], "01000"),
        ([*range(1, 200), 0, 200], "0" * 201),
        ([*range(2, 200), 0, 1, 200], "0" * 201),
        ([*range(200), 0, 2], "0" * 201 + "10"),
    ],
)
def test_sequence_numbers_may_wrap_repeat_straggle_and_restart(read, numbers, digits):
    assert read(rows("seq\n", "{}", numbers)).digits().decode() == digits


def test_column_settles_a_table_that_has_two_answers(read):
    table = "seq,flag\n1,0\n2,1\n5,0\n6,0\n"
    with pytest.raises(TraceError, match="column="):
        read(table)
    assert read(table, column="SEQ").digits() == b"001100"
    assert read(table, column="2", lost=1).digits() == b"0100"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "empty"),
        (" \n# nothing\n", "empty"),
        ("lost\n", "Line 1"),
        ("|", "No one column"),
        ("Dear reader,\nthis is no pattern.\n", "Line 2"),
        ("0001x0000\n000010000\n000000000\n", "Line 1"),
        ("flags: 0 0 1 0\n0 0 0 0\n0 0 0 0\n", "Line 1"),
        ("0\n0\n2\n0\n1\n", "Line 3"),
        ("0\n0\n1\n0\nTotal\n", "Line 5"),
        ("seq,lost\n1,\n2,0\n3,1\n", "Line 2"),
        ("seq,lost\n1,\n2,\n3,\n", "Line 2"),
        ("marker,lost\n0,1,\n0,0,\n0", "Line"),
        ("3\n17\n40\n95\n", "do not count up"),
        ("lost\n3\n4\n5\n9\n", "Line 2"),
        ("000X0000X0", "Line 1"),
        ("0,1\n0,1\n1,0\n0,1\n", "column="),
        ("frame,psnr\n1,30.2\n2,31.0\n3,29.9\n", "column="),
        ("seq,delay\n1,5\n2,\n3,7\n", "column="),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (LOSSES.astype("<i4").tobytes(), "binary"),
        (bytes.fromhex("d4c3b2a1") + bytes(20), "capture"),
        (gzip.compress(FLAGS.encode(), mtime=0)[:-9], "cut off"),
        (npy(LOSSES)[:-1], "cut off"),
        (npy(np.zeros((3, 4))), "shape"),
        (npy(np.array([{}])), "object"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_what_is_no_pattern_is_refused_with_the_reason(read, content, reason):
    with pytest.raises(TraceError, match=reason):
        read(content)


def test_lost_cannot_invert_a_form_that_has_its_own_polarity(read):
    assert read(SYMBOLS, lost=0).lost == 7
    with pytest.raises(TraceError, match="Leave out lost="):
        read(SYMBOLS, lost=1)


@given(st.lists(st.booleans(), min_size=1, max_size=300))
def test_what_is_written_reads_back(tmp_path_factory, losses):
    path = tmp_path_factory.getbasetemp() / "written.txt"
    write_pattern(path, Trace(np.array(losses)))
    trace = read_pattern(path)
    assert (trace.losses.tolist(), trace.warnings) == (losses, ())


PIECES = st.sampled_from([*'0011,;\n\n\t "#=<!.', "seq", "lost", "65535", "1e999", "-3", "\0", "é"])
SAMPLES = st.sampled_from([v if isinstance(v, bytes) else v.encode() for v in (GUESSED | STATED).values()])
DAMAGED = st.builds(
    lambda data, at, patch: data[:at] + patch + data[at + len(patch) :],
    SAMPLES,
    st.integers(0, 140),
    st.binary(max_size=3),
)


@given(st.lists(st.binary() | st.lists(PIECES).map("".join) | DAMAGED, min_size=5, max_size=5))
def test_any_bytes_give_a_trace_or_our_error(read, contents):
    for content in contents:
        try:
            outcome = read(content).origin
        except TraceError as error:
            outcome = str(error)
        assert "pattern.TXT" in outcome


@pytest.mark.parametrize(
    ("file", "name"), [*((f"{n}.dat", f"q15-{n}pct") for n in (3, 5, 10, 20)), ("error_plr_3", "q15-3pct")]
)
def test_the_originals_have_their_published_figures(shared, file, name):
    trace = read_pattern(shared / "q15" / file)
    assert (trace.packets, trace.bursts, trace.digest) == PUBLISHED[name]
    assert not trace.warnings


@pytest.mark.parametrize(
    ("file", "lost", "figures"),
    [
        ("jctvc_h0072_3.txt", None, (234823, 7011)),
        ("plc_54_is_lost.txt", 1, (484, 377)),
        ("lc3plus_plc_fer_eid.dat", None, (2000, 188)),
        ("parcnet_94.npy", None, (1000, 99)),
    ],
)
def test_real_patterns(shared, file, lost, figures):
    trace = read_pattern(shared / "patterns" / file, lost=lost)
    assert (trace.packets, trace.lost) == figures
