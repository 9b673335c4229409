"""What the manifest has to say beside the figures: failures, skips, warnings and notes, each said once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from reports.analysis import Comparison, Manifest, find_scheme, requested_anchors
from reports.content.names import short_name
from reports.content.wording import listing, milliseconds, rates
from reports.document import Items

Entry = Mapping[str, Any]

_PLACE = ("sequence", "trace", "deadline")
MOST_REASONS = 2  # for which schemes miss a deadline; if there are more, a terminal only names the schemes


def remarks(
    comparisons: list[Comparison], manifest: Manifest, anchor: str | None, *, brief: bool
) -> list[Items]:
    """The remarks of a run. If ``brief``, the schemes' notes are left to the report."""
    cells = manifest.get("cells", [])
    failures, skips = manifest.get("failures", []), manifest.get("skips", [])
    cells, failures, skips = (
        [_relabelled(entry, manifest) for entry in some] for some in (cells, failures, skips)
    )
    known = [*cells, *failures, *skips]
    notes = [{**cell, "reason": note} for cell in cells for note in cell.get("notes", [])]
    lines = [
        *(f"Failed: {line}" for line in _grouped(failures, known)),
        *_skips(skips, known, brief=brief),
        *(f"Warning: {line}" for line in manifest.get("merged", {}).get("warnings", [])),
        *(f"Warning: {line}" for line in _input_remarks(manifest, "warnings")),
        *(f"Warning: {line}" for line in _unknown_anchors(comparisons, manifest, anchor)),
    ]
    if not brief:
        lines += [f"Note: {line}" for line in (*_grouped(notes, cells), *_input_remarks(manifest, "notes"))]
    elif noted := list(dict.fromkeys(note["scheme"] for note in notes)):
        lines.append(
            f"The report has notes on {listing(noted) if len(noted) < 4 else f'{len(noted)} schemes'}."
        )
    return [Items(tuple(lines))] if lines else []


def _skips(skips: list[Entry], known: list[Entry], *, brief: bool) -> list[str]:
    timed = [skip for skip in skips if skip.get("deadline_ms") is not None]
    if not brief or len({skip["reason"] for skip in timed}) <= MOST_REASONS:
        return [f"Skipped: {line}" for line in _grouped(skips, known)]
    rest = [skip for skip in skips if skip.get("deadline_ms") is None]
    whom = _subjects(
        [{"scheme": skip["scheme"], "deadline": skip["deadline"]} for skip in timed], known, ["deadline"]
    )
    return [*_skips(rest, known, brief=False), f"Skipped: {whom}. The report has the reasons."]


def _relabelled(entry: Entry, manifest: Manifest) -> Entry:
    short = {key: short_name(entry[key], manifest) for key in ("sequence", "trace") if entry.get(key)}
    if entry.get("deadline_ms") is not None:
        short["deadline"] = milliseconds(entry["deadline_ms"])
    return {**entry, **short}


def _input_remarks(manifest: Manifest, kind: str) -> list[str]:
    specs = defaultdict(list)
    for section in ("sequences", "traces"):
        for spec, entry in manifest.get(section, {}).items():
            for text in dict.fromkeys(entry.get(kind, [])):
                specs[text].append(short_name(spec, manifest))
    return [f"{listing(names)}: {text}" for text, names in specs.items()]


def _unknown_anchors(comparisons: list[Comparison], manifest: Manifest, anchor: str | None) -> list[str]:
    specs = [*manifest.get("schemes", {}), *(one.scheme for each in comparisons for one in each.schemes)]
    specs += [entry.get("spec", "") for entry in manifest.get("schemes", {}).values()]
    specs += manifest.get("left_out", [])
    unknown = [name for name in requested_anchors(manifest, anchor) if not find_scheme(name, specs)]
    return [f"{name} is not in this run, so it cannot be the anchor." for name in dict.fromkeys(unknown)]


def _grouped(entries: Sequence[Entry], known: Sequence[Entry]) -> list[str]:
    """A line for each reason, which names the cells that it concerns."""
    alike = defaultdict(list)
    for entry in entries:
        alike[entry["reason"]].append(entry)
    return [f"{_subjects(group, known)}: {' '.join(reason.split())}" for reason, group in alike.items()]


def _subjects(entries: Sequence[Entry], known: Sequence[Entry], keys: Sequence[str] = _PLACE) -> str:
    """``a and b on trace within 100 ms at 200 kbit/s``, leaving out what holds throughout."""
    keys = [key for key in keys if len({entry.get(key) for entry in known} - {None}) > 1]
    by_place = defaultdict(list)
    for scheme in dict.fromkeys(entry.get("scheme") for entry in entries):
        own = [entry for entry in entries if entry.get("scheme") == scheme]
        whole = [entry for entry in known if scheme is None or entry.get("scheme") == scheme]
        by_place[_places(own, whole, keys)].append(scheme or "every scheme")
    return "; ".join(f"{listing(schemes)}{place}" for place, schemes in by_place.items())


def _matters(key: str, own: Sequence[Entry], whole: Sequence[Entry]) -> bool:
    """Whether it takes this key to tell a remark's own entries from the rest."""

    def seen(entries: Sequence[Entry], *keys: str) -> set[tuple[Any, ...]]:
        return {tuple(entry.get(name) for name in keys) for entry in entries}

    others = [name for name in (*_PLACE, "target_kbps") if name != key]
    rest = seen(whole, key, *others) - seen(own, key, *others)
    return seen(own, key) != seen(whole, key) or not seen(own, *others).isdisjoint(one[1:] for one in rest)


def _places(own: Sequence[Entry], whole: Sequence[Entry], keys: list[str]) -> str:
    keys = [key for key in keys if _matters(key, own, whole)]

    def targets(entries: Sequence[Entry]) -> dict[tuple[Any, ...], set[Any]]:
        found = defaultdict(set)
        for entry in entries:
            found[tuple(entry.get(key) for key in keys)].add(entry.get("target_kbps"))
        return found

    affected, possible = targets(own), targets(whole)
    if affected == possible and len(possible) > 1:
        return ""
    deadlines: dict[tuple[str, str], list[str]] = defaultdict(list)
    for place, some in affected.items():
        named = dict(zip(keys, place, strict=True))
        deadline, inputs = named.pop("deadline", None), " with ".join(filter(None, named.values()))
        at = "" if None in some or some == possible[place] else f" at {rates(some)}"
        deadlines[inputs and f" on {inputs}", at] += [deadline] if deadline else []
    return ",".join(
        f"{on} within {listing(times)}{at}" if times else on + at for (on, at), times in deadlines.items()
    )
