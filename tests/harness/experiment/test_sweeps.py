import pytest

from harness import InputError
from harness.experiment.sweeps import links_of, scheme_specs
from harness.plugins.registry import Registry
from schemes.anchors import Sdc


class Worded(Sdc):
    name = "worded"
    word: str = ""


class Seven(Sdc):
    name = "7"


@pytest.fixture(scope="module")
def registry():
    registry = Registry.discover()
    registry.adopt(Worded)
    registry.adopt(Seven)
    return registry


@pytest.mark.parametrize(
    ("text", "specs"),
    [
        ("fec:gop=4,8, 16,sdc,", "fec:gop=4 fec:gop=8 fec:gop=16 sdc"),
        (
            "sdc:gop=4,8:period=1,2",
            "sdc:gop=4:period=1 sdc:gop=4:period=2 sdc:gop=8:period=1 sdc:gop=8:period=2",
        ),
        ("fec:gop=4,8,sdc:gop=4,8", "fec:gop=4 fec:gop=8 sdc:gop=4 sdc:gop=8"),
        ("roi-mdc:codec=h264,hevc,all", "roi-mdc:codec=h264 roi-mdc:codec=hevc all"),
        ("stagger-mdc:fusion=true,false", "stagger-mdc:fusion=true stagger-mdc:fusion=false"),
        ("worded:word=this,that,sdc", "worded:word=this worded:word=that sdc"),
        ("fec:gop=4,7", "fec:gop=4 7"),
    ],
)
def test_schemes_sweep(registry, text, specs):
    assert scheme_specs(text, registry) == specs.split()


@pytest.mark.parametrize("before", ["fec:gop=4,8", "worded:word=a", "roi-mdc:codec=hevc"])
def test_a_misspelt_scheme_is_no_value(registry, before):
    with pytest.raises(InputError, match=r"no scheme 'stager-mdc'\. Did you mean 'stagger-mdc'"):
        scheme_specs(f"{before},stager-mdc", registry)


def test_traces_sweep(registry):
    links = links_of("ge:loss=1%,3%:burst=2,4", registry)
    assert list(links) == [f"ge:loss={loss}:burst={burst}" for loss in ("1%", "3%") for burst in (2, 4)]
    assert [link.info.model.loss_rate for link in links.values()] == pytest.approx([0.01, 0.01, 0.03, 0.03])
    with pytest.raises(InputError, match="300% is impossible"):
        links_of("iid:loss=1%,300%", registry)


def test_commas_in_the_names_of_files_and_columns_stay(registry, tmp_path):
    file = tmp_path / "one,two.csv"
    file.write_text('a,b,"a,b"\n' + "0,0,1\n0,1,0\n1,1,0\n0,0,0\n0,0,0\n" * 20)
    assert list(links_of(f"{file}:column=a,b:lost=1", registry)) == [f"{file}:column=a,b:lost=1"]
    links = links_of(f"{file}:column=a,b:lost=0,1", registry)
    assert list(links) == [f"{file}:column=a,b:lost=0", f"{file}:column=a,b:lost=1"]
    assert len(links_of(f"{file}:column=b,a:lost=1", registry)) == 2
