import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cli.bdrate import bdrate
from reports import ReportError, read_points

PLAIN = "kbps,psnr\n500,30.5\n1250,33.125\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "curve.csv"

    def points(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_points(path)

    return points


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        PLAIN.replace("\n", "\r"),
        PLAIN + "500,30.5\n,\nAverage,31.8\nSource: a test\n",
        "Débit (kbit/s);PSNR\r\n500;30,5\r\n1.250;33,125\r\n".encode("cp1252"),
        "sep=;\nRate and PSNR, run 2;\n;\nPSNR (dB);BITRATE\n33,125;1 250\n30,5;500\n",
        'rate,psnr\n"500","30,5"\n"1250","33,125"\n',
        'rate,psnr\n500,30.5\n"1,250",33.125\n',
        "QP\tRate [Mbps]\tU-PSNR\tY-PSNR\n37\t0.5\t40\t30.5\n32\t1.25\t41\t33.125\n",
        "target_kbps,kbps,rate_met,loss rate,psnr,psnr_left\n1,500,1,0,30.5,2\n2,1250,1,0,33.125,3\n",
        "# rate psnr\n5e2   30.5\n# 700 31\n1.25e3   33.125\n",
        "codec,kbps,psnr\nx,500,30.5\nx,1250,33.125\nTotal,1750,63.625\n",
        *(f"{name},psnr\n0.5,30.5\n1.25,33.125\n" for name in ("bitrateMbps", "RATEMBPS", "rate (Mbit)")),
        "bitrate_bps,psnr\n500000,30.5\n1250000,33.125\n",
        "bits per second,psnr\n500000,30.5\n1250000,33.125\n",
        "rate (kB/s),psnr\n62.5,30.5\n156.25,33.125\n",
        "rate,psnr\n[Mbit/s],[dB]\n0.5,30.5\n1.25,33.125\n",
        "Rates in Mbps\nrate,psnr\n0.5,30.5\n1.25,33.125\n",
        "rate,unit,psnr\n500,kbps,30.5\n1.25,Mbps,33.125\n",
        "10 bits over a 2 Mbps link\nrate,psnr\n500,30.5\n1250,33.125\n",
        "name,kbps,psnr\nqp37.bin,500,30.5\nqp32.bin,1250,33.125\n",
        "30.5,500\n33.125,1250\n",
        "500;30,5\n1250;33,125\n",
    ],
)
def test_every_spelling_gives_the_same_points(read, content):
    assert read(content) == ([500, 1250], [30.5, 33.125])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no line holds both"),
        ("qp,kbps\n37,500\n32,1000\n", "does not name both"),
        (b"PK\x03\x04\x14\0\0\x08\x08\0", "not a text file"),
        ("kbps,psnr\n100,30\n", "two points or more"),
        ("kbps,psnr\n100,30\n200,n/a\n400,36\n", "line 3 has 'n/a'"),
        ("kbps,psnr\n100,30\n#N/A,33\n400,36\n", "line 3 has '#N/A'"),
        ("kbps,psnr\n100,\n200,33\n400,36\n", "line 2 has ''"),
        ("kbps,psnr\n100,30\n100,31\n", "repeats the rate"),
        ("kbps,psnr\n-100,30\n200,31\n", "must be positive"),
        ("kbps,psnr\n30,100\n33,400\n", "check the columns"),
        ("kbps,psnr\n100,30,5\n200,33,5\n", "decimal commas"),
        ("kbps;psnr\n1.250;30\n2.500;33\n", "decimals or thousands"),
        ("kbps,psnr a,psnr b\n100,30,31\n200,33,34\n", "several columns"),
        ("scheme,kbps,psnr\na,100,30\nb,200,33\n", "more than one scheme"),
        ("clip,kbps,psnr\na,100,30\n,200,33\nb,400,36\n,800,39\n", r"2 curves \('a', 'b'\)"),
        ("a,100,30\na,200,33\nb,400,36\nb,800,39\n", "2 curves"),
        ("plr,kbps,psnr\n0,100,30\n0,200,33\n0,400,36\n5,110,25\n5,210,27\n5,410,28\n", "2 curves"),
        ("qp,kbps,psnr\n37,100,30\n32,200,33\n37,400,36\n32,800,39\n", "'qp' come again"),
        ("20,30\n40,33\n", "which column"),
    ],
)
def test_an_unclear_file_is_refused_by_name(read, content, message):
    with pytest.raises(ReportError, match=f"curve.csv: .*{message}"):
        read(content)


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(*contents, as_json=True):
        paths = [tmp_path / "anchor.csv", tmp_path / "test.csv"]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        bdrate(*paths, as_json=as_json)
        return (json.loads if as_json else str)(capsys.readouterr().out)

    return compare


@pytest.mark.parametrize("heading", ["Name", "Folge"])
def test_clips_are_compared_apart(compare, heading):
    def sheet(**factors):
        rows = [
            f"{clip},{37 - 5 * n},{factors[clip] * kbps * 2**n},{psnr + n}"
            for clip, kbps, psnr in (("a", 100, 30), ("b", 1500, 40))[: len(factors)]
            for n in range(4)
        ]
        return "\n".join([f"{heading},QP,Bitrate(kbps),PSNR_Y", *rows])

    curves = compare(sheet(a=1, b=1), sheet(b=1.1, a=0.8))["curves"]
    assert {name: round(each["bd_rate_percent"], 6) for name, each in curves.items()} == {"a": -20, "b": 10}
    with pytest.raises(ReportError, match="same names"):
        compare(sheet(a=1, b=1), sheet(a=1))


def test_only_like_measures_are_compared(compare):
    rows = "\n100,30\n200,33\n"
    for other in ("kbps,vmaf", "kbps,SSIM (dB)", "kbps,psnrHVS", "kbps,U-PSNR", "kbps,psnr_yuv", "bpp,psnr"):
        with pytest.raises(ReportError, match="same measure"):
            compare("kbps,psnr_y" + rows, other + rows)
    for other in ("rate,PSNR (dB)", "kbps,quality", "kbps,YPSNR"):
        assert compare("kbps,psnr_y" + rows, other + rows)["bd_rate_percent"] == 0
    assert "BD-VMAF: +0.000 (" in compare("kbps,vmaf" + rows, "kbps,VMAF" + rows, as_json=False)


@given(st.binary() | st.text('0123456789.,;\t\n "e-').map("kbps,psnr\n100,30\n200,31\n".__add__))
def test_any_bytes_give_points_or_our_error(read, content):
    try:
        rates, psnr = read(content)
    except ReportError:
        return
    assert len(rates) == len(psnr) >= 2
    assert rates == sorted(set(rates))
