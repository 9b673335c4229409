import pandas as pd
import pytest

from reports import ReportError, Run, merge


@pytest.fixture
def folder(run):
    def folder(name, *specs, **options):
        results, manifest = run({spec: {"noise": 0} for spec in specs}, trials=3, **options)
        manifest["command"] = f"bench run --out {name}"
        return Run(name, results, pd.DataFrame(), manifest)

    return folder


def entry(run, section):
    return next(iter(run.manifest[section].values()))


def test_a_scheme_in_both_counts_once_and_labels_may_differ(folder):
    first, second = folder("one", "sdc", "a"), folder("two", "b", "sdc", sequence="./scene", trace="q15.dat")
    entry(second, "sequences")["digest"], entry(second, "traces")["digest"] = "scene", "q15-3pct"
    merged = merge([first, second])
    sizes = merged.results.groupby(["sequence", "trace", "scheme"]).size().to_dict()
    assert sizes == {("scene", "q15-3pct", spec): 12 for spec in ("a", "b", "sdc")}
    assert len(merged.manifest["cells"]) == 12
    assert merged.manifest["merged"] == {
        "commands": ["bench run --out one", "bench run --out two"],
        "warnings": [],
    }
    assert list(first.manifest["schemes"]) == ["sdc", "a"]


@pytest.mark.parametrize(
    ("section", "change", "message"),
    [
        ("experiment", {"seed": 7}, "--seed is 0 in the first and 7 in the second"),
        ("experiment", {"header_bytes": 0}, "--header-bytes"),
        ("experiment", {"paths": "shared"}, "--paths"),
        ("sequences", {"digest": "other"}, "digest of the pictures"),
        ("sequences", {"digest": "other", "width": 160}, "width is 320 and 160"),
        ("sequences", {"fps": 30}, "frame rate"),
        ("sequences", {"switch_period": 5}, "switch period"),
        ("traces", {"digest": "other"}, "losses differ"),
        ("traces", {"digest": "other", "stand_in": False}, "only one is a stand-in"),
    ],
)
def test_a_difference_is_refused_by_name(folder, section, change, message):
    second = folder("two", "b")
    if section in ("sequences", "traces"):
        entry(second, section).update(change)
    else:
        second.manifest[section].update(change)
    with pytest.raises(ReportError, match=f"one and two cannot be merged: .*{message}"):
        merge([folder("one", "sdc"), second])


@pytest.mark.parametrize(
    ("channel", "p", "merges"), [("iid", 0.03, True), ("iid", 0.030001, False), ("mine", 0.03, False)]
)
def test_generated_traces_agree_by_their_model(folder, channel, p, merges):
    runs = [folder("one", "sdc", trace="x:loss=3%"), folder("two", "b", trace="x:loss=0.03")]
    for run, chance in zip(runs, (0.03, p), strict=True):
        entry(run, "traces").update(channel=channel, digest=None, model={"p": chance})
    if merges:
        assert set(merge(runs).results.trace) == {"x:loss=3%"}
    else:
        with pytest.raises(ReportError, match="channels"):
            merge(runs)


def test_a_run_may_cover_a_part_of_another(folder):
    whole, more = folder("one", "sdc"), folder("", "sdc", trace="q15-5pct")
    whole.manifest["traces"] |= more.manifest["traces"]
    whole = Run("one", pd.concat([whole.results, more.results]), whole.frames, whole.manifest)
    merged = merge([folder("two", "b"), whole])
    assert merged.results.groupby("trace").scheme.nunique().to_dict() == {"q15-3pct": 2, "q15-5pct": 1}
    with pytest.raises(ReportError, match="trace q15-20pct of the second is not in the first"):
        merge([whole, folder("two", "b", trace="q15-20pct")])


@pytest.mark.parametrize("what", ["code", "parameters", "results"])
def test_one_spec_that_means_two_things_is_kept_apart(folder, what):
    first, second = folder("one", "sdc", rates=[100, 200]), folder("runs/two", "sdc")
    if what == "results":
        second.results.loc[0, "psnr"] += 0.01
    else:
        entry(second, "schemes")[what] = {"code": "2", "parameters": {"gop": 4}}[what]
    merged = merge([first, second, second])
    assert merged.results.scheme.value_counts().to_dict() == {"sdc": 6, "sdc@two": 12}
    assert merged.manifest["schemes"]["sdc@two"] == entry(second, "schemes")
    assert merged.manifest["merged"]["warnings"] == [
        f"sdc has other {what} in runs/two, so it stands apart as sdc@two."
    ]


def test_other_code_that_only_repeats_results_counts_once(folder):
    first, second = folder("one", "sdc"), folder("two", "sdc", rates=[100, 200])
    entry(second, "schemes")["code"] = "2"
    merged = merge([first, second])
    pd.testing.assert_frame_equal(merged.results, first.results)
    assert "other code in two but the same results" in merged.manifest["merged"]["warnings"][0]


def test_other_versions_are_noted_and_a_repaired_failure_is_dropped(folder):
    first, second = folder("one", "sdc", rates=[100]), folder("two", "sdc", rates=[200])
    second.manifest["versions"]["x264"] = "core 170"
    cell = {"sequence": "scene", "scheme": "sdc", "trace": "q15-3pct", "reason": "broke"}
    first.manifest["failures"] = [cell | {"target_kbps": 200}, cell | {"target_kbps": 400}]
    merged = merge([first, second]).manifest
    assert merged["failures"] == [cell | {"target_kbps": 400, "reason": "broke (in one)"}]
    assert "x264: core 165 in one, core 170 in two" in merged["merged"]["warnings"][0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda manifest: manifest.pop("cells"), "manifest.json > cells is"),
        (lambda manifest: manifest["sequences"]["scene"].update(fps="25"), "sequences > scene > fps"),
        (lambda manifest: manifest["cells"].append(None), "cells > 4"),
        (lambda manifest: manifest["schemes"].clear(), "scheme 'sdc', which the manifest lacks"),
    ],
)
def test_a_damaged_manifest_is_refused(folder, damage, message):
    run = folder("one", "sdc")
    damage(run.manifest)
    with pytest.raises(ReportError, match=f"one: .*{message}"):
        merge([run])


def test_an_edited_channel_plugin_does_not_merge(folder):
    runs = [folder("a"), folder("b")]
    for run, code in zip(runs, ("before", "after"), strict=True):
        entry(run, "traces").update(channel="mine", digest=None, code=code)
    with pytest.raises(ReportError, match="code differs"):
        merge(runs)


def test_unequal_trials_and_formats_merge_and_each_track_keeps_its_first_anchor(folder):
    first, second = folder("one", "sdc"), folder("two", "sdc", "b")
    first = Run("one", first.results[first.results.trial < 2], first.frames, first.manifest)
    first.manifest["edits"] = ["edited"]
    second.manifest.update(format=2, trial_rule="As many as needed.")
    second.manifest["experiment"]["trials"] = None
    second.manifest["tracks"] = {"stereo": second.manifest["tracks"]["stereo"] | {"anchor": "b"}}
    for runs, anchor in (([first, second], "sdc"), ([second, first], "b")):
        merged = merge(runs)
        assert merged.results.scheme.value_counts().to_dict() == {"sdc": 12, "b": 12}
        assert merged.manifest["tracks"]["stereo"]["anchor"] == anchor
        assert merged.manifest["experiment"]["trials"] is None
        assert "In one, each scheme had 3 trials" in merged.manifest["trial_rule"]
        assert "In two, as many as needed." in merged.manifest["trial_rule"]
        assert merged.manifest["edits"] == ["edited"]
