"""The methods, written from the manifest so that a paper can take them over."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from reports.analysis import Comparison, Manifest
from reports.content.names import is_stand_in, short_name
from reports.content.sections import selection_notice
from reports.content.statistics import statistical_methods
from reports.content.timing import pairing, rules_of_time
from reports.content.wording import count, listing, span
from reports.content.works import work_of
from reports.document import Block, Code, Heading, Paragraph, Prose, Reference
from reports.measurements import RATE_TOLERANCE
from reports.metric import Metric

Parts = list[str | Reference]

_H264 = "H.264"
H264 = Reference(
    "Overview of the H.264/AVC video coding standard",
    ("T. Wiegand", "G. J. Sullivan", "G. Bjøntegaard", "A. Luthra"),
    "IEEE Transactions on Circuits and Systems for Video Technology",
    2003,
)
SSIM = Reference(
    "Image quality assessment: from error visibility to structural similarity",
    ("Z. Wang", "A. C. Bovik", "H. R. Sheikh", "E. P. Simoncelli"),
    "IEEE Transactions on Image Processing",
    2004,
)
WENGER = Reference("Error patterns for Internet experiments", ("S. Wenger",), "ITU-T VCEG Q15-I-16r1", 1999)


def methods(comparisons: list[Comparison], manifest: Manifest) -> list[Block]:
    """The methods, the schemes with their parameters, and the commands that repeat the run."""
    blocks: list[Block] = [Heading("Methods", 2)]
    specs = {spec for each in comparisons for spec in (*each.specs, each.anchor if each.bd_rate else None)}
    schemes = {spec: entry for spec, entry in manifest["schemes"].items() if spec in specs}
    if comparisons:
        blocks += [
            Prose((*_coding(schemes, manifest), *_losses(comparisons, manifest))),
            *rules_of_time(comparisons, schemes, manifest),
            Prose((*_metrics(comparisons, manifest), *statistical_methods(comparisons))),
            Heading("Schemes", 3),
            *(_scheme(spec, entry) for spec, entry in schemes.items()),
            *selection_notice(comparisons, manifest),
        ]
    commands = manifest.get("merged", {}).get("commands", [manifest["command"]])
    unused = () if _H264 in map(_codec, schemes.values()) else ("x264",)
    versions = ", ".join(
        f"{name} {used}" for name, used in manifest["versions"].items() if name not in unused
    )
    return [
        *blocks,
        Heading("Repeating the run", 3),
        Paragraph(
            "This command repeats the run:" if len(commands) == 1 else "These commands repeat the runs:"
        ),
        *map(Code, commands),
        Paragraph(f"Versions: {versions}."),
    ]


def _coding(schemes: Mapping[str, Any], manifest: Manifest) -> Parts:
    versions, experiment = manifest["versions"], manifest["experiment"]

    def program(name: str) -> str:
        return f"{name} {versions.get(name, '')}".strip()

    sequences = [_sequence(spec, entry, manifest) for spec, entry in manifest["sequences"].items()]
    parts: Parts = [f"The schemes were compared with {program('stereobench')} on {listing(sequences)}. "]
    users = defaultdict(list)
    for spec, entry in schemes.items():
        users[_codec(entry)].append(spec)
    for codec, specs in users.items():
        if codec != _H264:
            parts.append(f"The video{f' of {listing(specs)}' * (len(users) > 1)} is {codec}. ")
    if _H264 in users:
        parts += [
            f"{'All other' if len(users) > 1 else 'The'} video is H.264",
            H264,
            f", coded by {program('x264')} and decoded by {program('libavcodec')}; inter-view prediction "
            "uses H.264's tools without the syntax of MVC. ",
        ]
    return [
        *parts,
        "Each rate counts every byte sent: video, redundancy, side information and "
        f"{count(experiment['header_bytes'], 'header byte')} a packet. Rates more than {RATE_TOLERANCE:.0%} "
        "off their target are marked. ",
    ]


def _codec(entry: Mapping[str, Any]) -> str:
    """A scheme's codec. Format 1 declares none, and has HEVC as a parameter."""
    declared = str(entry.get("codec") or _H264)
    if declared in (_H264, "HEVC") and entry["parameters"].get("codec") == "hevc":
        return "HEVC, coded by x265"
    return declared


def _sequence(spec: str, entry: Mapping[str, Any], manifest: Manifest) -> str:
    facts = f"{entry['width']}×{entry['height']}, {count(entry['frames'], 'frame')} at {entry['fps']:.5g} Hz"
    if start := manifest["experiment"].get("start"):
        facts += f" from frame {start}"
    return f"{short_name(spec, manifest)} ({facts}{'' if entry['inputs'] else ', rendered by stereobench'})"


def _losses(comparisons: list[Comparison], manifest: Manifest) -> Parts:
    experiment, traces = manifest["experiment"], manifest["traces"]
    described = [
        short_name(spec, manifest) + (f" ({entry['summary']})" if entry["summary"] else "")
        for spec, entry in traces.items()
    ]
    parts: Parts = [f"Packet losses followed {listing(described)}. "]
    if any(is_stand_in(trace, manifest) for trace in traces):
        parts += [
            "A stand-in is not the Internet error pattern",
            WENGER,
            " whose name it bears, but a generated pattern with the same number of losses and the same "
            "histogram of burst lengths. ",
        ]
    elif any(trace.startswith("q15-") and entry["digest"] for trace, entry in traces.items()):
        parts += ["The q15 traces are the Internet error patterns of ITU-T VCEG", WENGER, ". "]
    trials = span((one.trials for each in comparisons for one in each.schemes), "trial")
    parts.append(f"Each scheme, sequence, trace and rate had {trials} (seed {experiment['seed']}). ")
    parts.append(pairing(manifest))
    if rule := manifest.get("trial_rule"):
        parts.append(f" {rule}")
    if any(entry.get("packets") for entry in traces.values()):
        parts.append(
            " On a replayed trace, trials start at offsets spread over the whole of it, so a figure "
            "estimates the mean over that trace."
        )
    if any(one.mean("side_psnr", one.cells[0]) > 0 for each in comparisons for one in each.schemes):
        paths = "interleaved on one path" if experiment["paths"] == "shared" else "on independent paths"
        parts.append(f" Multiple descriptions travelled {paths}.")
    if any(one.premium for each in comparisons for one in each.schemes):
        parts.append(" Packets in the premium class were never lost, which the rate does not reflect.")
    if watched := {each.condition.sequence for each in comparisons if each.condition.track == "multiview"}:
        periods = sorted({manifest["sequences"][spec]["switch_period"] for spec in watched})
        parts.append(
            f" In the multiview track the viewer moved to a random neighbouring view every "
            f"{' or '.join(map(str, periods))} frames, and the rate is that of the busiest view's channel."
        )
    return parts


def _metrics(comparisons: list[Comparison], manifest: Manifest) -> Parts:
    tracks = {each.condition.track: each.ranking.metric for each in comparisons}
    headlines = [
        f"{_headline(one, manifest['tracks'][name])} in the {name} track" for name, one in tracks.items()
    ]
    rendered = (each for each in comparisons if each.ranking.metric.column.endswith("_rendered"))
    shifts = [
        f"{100 * disparity[0]:.3g}% and {100 * disparity[1]:.3g}% of the width in "
        + short_name(spec, manifest)
        for spec in dict.fromkeys(each.condition.sequence for each in rendered)
        if (disparity := manifest["sequences"][spec].get("disparity"))
    ]
    return [
        f"Quality is {listing(headlines)}. ",
        "The rendered view is scored against the same rendering of the originals. In it the depth levels 0 "
        f"and 255 shift by {', and by '.join(shifts)}. "
        if shifts
        else "",
        *_definition(comparisons[0].ranking.metric, manifest),
        "A trial's PSNR is that of the mean squared error over all frames, capped at 100 dB, and tables give "
        "the mean of the trials' PSNR. SSIM",
        SSIM,
        " is computed on luma as in FFmpeg. ",
    ]


def _headline(metric: Metric, track: Mapping[str, Any]) -> str:
    if metric.is_psnr:
        return str(track["metric"])
    if metric.column.endswith("_rendered"):
        return f"2/3 {metric.name} of the colour view + 1/3 that of a view rendered from colour and depth"
    weights = {name: Fraction(weight).limit_denominator(100) for name, weight in track["components"].items()}
    if len(shares := [f"{weight} {metric.name} {name}" for name, weight in weights.items() if weight]) > 1:
        return " + ".join(shares)
    return metric.name + (" along the viewer's path" if "view" in weights else " of the colour view")


def _definition(metric: Metric, manifest: Manifest) -> Parts:
    """What a metric other than PSNR is, and how it is pooled."""
    pooled = (
        f"A trial's {metric.name} is the mean over its frames, and tables give the mean over the trials. "
    )
    if not (entry := manifest.get("metrics", {}).get(metric.stem)):
        return [] if metric.is_psnr else [pooled]
    settings = ", ".join(f"{name}={_setting(value)}" for name, value in entry["parameters"].items())
    return [
        metric.name + (f" ({settings})" if settings else ""),
        *filter(None, [work_of(entry)]),
        f": {entry['summary'].rstrip('.')}. " if entry["summary"] else " comes from a plugin. ",
        "" if metric.higher_is_better else "Lower is better. ",
        pooled,
    ]


def _scheme(spec: str, entry: Mapping[str, Any]) -> Prose:
    parts: Parts = [entry["summary"].rstrip(".")]
    if work := work_of(entry):
        parts.append(work)
    parts.append(". " if any(parts) else "")
    settings = [
        f"{name}={_setting(value)}" for name, value in entry["parameters"].items() if value is not None
    ]
    lead = f"{spec}:" if entry.get("spec", spec) == spec else f"{spec} ({entry['spec']}):"
    return Prose((*parts, f"Parameters: {', '.join(settings)}." if settings else ""), lead=lead)


def _setting(value: Any) -> str:
    """A parameter's value as a spec would give it."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
