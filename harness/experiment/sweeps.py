"""Sweeps: ``fec:gop=4,8`` stands for ``fec:gop=4`` and ``fec:gop=8``.

A comma also separates schemes, and may stand in the name of a file or a column. Those meanings come first.
"""

import difflib
import itertools
import math
from collections.abc import Collection

from harness.errors import InputError, suggest
from harness.plugins.configured import Link
from harness.plugins.hiding import hidden
from harness.plugins.parameters import describe_parameters
from harness.plugins.registry import Registry
from harness.plugins.watchdog import HookTimeoutError
from harness.spec import pairs_of, parse_spec

MAX_SPECS = 1000
_MOST_LISTS = 8


def expand(text: str, keys: Collection[str] | None = None) -> list[str]:
    """The plain specs for each combination of the values listed for ``keys``, or for any key."""
    target, pairs = pairs_of(text)
    choices = []
    for key, value in pairs:
        swept = "," in value and (keys is None or key in keys)
        values = [part.strip() for part in value.split(",")] if swept else [value]
        choices.append([f"{key}={each}" for each in values if each or not swept])
    if not 0 < (count := math.prod(map(len, choices))) <= MAX_SPECS:
        raise InputError(f"'{text}' stands for {count:,} specs. Let it stand for 1 to {MAX_SPECS:,}.")
    return [":".join([target, *chosen]) for chosen in itertools.product(*choices)]


def scheme_specs(text: str, registry: Registry) -> list[str]:
    """The plain specs in a list of schemes, such as ``fec:gop=4,8,sdc``."""
    sweeps: list[str] = []
    for word in filter(None, map(str.strip, text.split(","))):
        if sweeps and _is_value(parse_spec(word).target, sweeps[-1], registry):
            sweeps[-1] += f",{word}"
        else:
            sweeps.append(word)
    return [spec for sweep in sweeps for spec in expand(sweep)]


def _is_value(word: str, before: str, registry: Registry) -> bool:
    """Whether a word is one more value for the last key of the spec before it, and not the next scheme."""
    spec = parse_spec(before)
    if not spec.options or word == "all" or word in registry.schemes or registry.problem_with(word):
        return False
    if hider := hidden("schemes"):
        raise InputError(hider)
    *_, key = spec.options
    plugin = registry.schemes.get(spec.target)
    kind = {each["name"]: each["type"] for each in describe_parameters(plugin)}.get(key) if plugin else None
    if word[0] in "0123456789+-." or word.lower() in (kind or "").lower().split("|"):
        return True
    if kind == "bool" and word.lower() in ("true", "false", "yes", "no", "on", "off"):
        return True
    resembles_a_scheme = difflib.get_close_matches(word.lower(), registry.schemes)
    if kind is None or (kind == "str" and not resembles_a_scheme):
        return not resembles_a_scheme  # what is wrong with the spec before is reported in its turn
    other = f"For a value of {key}, write {spec.target}:{key}={word} in full."
    raise InputError(
        f"there is no scheme '{word}'. {suggest(word, registry.schemes)} "
        + (other if kind == "str" else f"Nor is it a value of {key} ({kind}).")
    )


def links_of(text: str, registry: Registry) -> dict[str, Link]:
    """The channels that a trace's spec stands for. Only what cannot be one value is taken for a list."""
    listed = [key for key, value in pairs_of(text)[1] if "," in value][:_MOST_LISTS]
    for size in range(len(listed) + 1):
        for keys in itertools.combinations(listed, size):
            first, *others = expand(text, keys) if keys else [text]
            try:
                link = registry.channel(first)
            except InputError as error:
                if size == len(listed) or isinstance(error, HookTimeoutError):
                    raise
            else:
                return {first: link} | {spec: registry.channel(spec) for spec in others}
    raise AssertionError("the last attempt returns or raises")
