"""An experiment in a TOML file, whose keys are the flags of ``bench run``."""

import codecs
import dataclasses
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from harness.errors import InputError, suggest
from harness.experiment.options import Experiment
from harness.plugins.registry import Registry
from harness.spec import Spec, parse_spec
from harness.video.sources import PATH_OPTIONS, SCENE

FORMAT = 1
_MAX_BYTES = 1 << 20
_FIELDS = tuple(field.name for field in dataclasses.fields(Experiment))
RUNNING_KEYS = ("jobs", "scheduler", "timeout", "out")  # they leave the numbers alone
_KEYS = (*_FIELDS, *RUNNING_KEYS, "format")
_SINGULAR = {key.removesuffix("s"): key for key in ("schemes", "traces", "sequences", "plugins", "rates")}
_SINGULAR["deadlines"] = "deadline"
_TEXTS = ("rtt", "paths", "anchor", "metric", "out", "scheduler")
_TRACE_PATH_OPTIONS = ("source", "file")
_BACKSLASHES = "Write a Windows path with forward slashes, or in single quotes: 'clips\\left.y4m'."


def read_config(path: Path) -> dict[str, Any]:
    """The keyword arguments of `Experiment.of` that a file sets, and any of `RUNNING_KEYS`.

    Relative paths come back joined to the file's folder, and ``out`` as a `Path`. Raises `InputError`.
    """
    path = Path(os.path.expanduser(path))  # noqa: PTH111  (pathlib raises for an unknown user)
    try:
        table = _parse(_text(path))
        version = table.pop("format", FORMAT)
        if type(version) is not int or version != FORMAT:
            raise InputError(
                f"its format is {version!r}, but this release reads format = {FORMAT}. "
                "Correct it, or upgrade stereobench."
            )
        if not table:
            raise InputError('it sets nothing. Write lines such as schemes = ["sdc", "stagger-mdc"].')
        options: dict[str, Any] = {}
        typed: dict[str, str] = {}
        for key, value in table.items():
            name = _name(key, value)
            if typed.setdefault(name, key) != key:
                raise InputError(f"it sets both {typed[name]} and {key}. Keep one of them.")
            _check_type(key, name, value)
            options[name] = _resolved(name, value, path.parent)
        Experiment.of(**{name: value for name, value in options.items() if name in _FIELDS})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return options


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Give --config a TOML file.") from None
    if len(data) > _MAX_BYTES:
        raise InputError("it is over 1 MB, so it is no experiment. Give --config a TOML file.")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:  # TOML begins in ASCII, which in UTF-16 has a zero byte
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0), "utf-8")
    try:
        return re.sub("\r\n?", "\n", data.decode(encoding).lstrip("\ufeff"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line ([0-9]+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
        if "\\" in line:
            remedy = _BACKSLASHES
        elif re.search("[“”‘’\u00a0]", line):
            remedy = "Use plain quotes and spaces, not a word processor's."
        else:
            remedy = 'Write each key once, as key = "text", key = 20 or key = ["one", "two"].'
        raise InputError(f"it is not valid TOML: {error}: {line[:80]}\n{remedy}") from None


def _name(key: str, value: Any) -> str:
    name = key.lower().lstrip("-").replace("-", "_")
    name = _SINGULAR.get(name, name)
    if isinstance(value, dict):
        raise InputError(f"[{key}] is a table. Keys stand at the top, and options in specs: NAME:key=value.")
    if name in ("overwrite", "config"):
        raise InputError(f"{key} cannot stand in a file. Give --{name} on the command line.")
    if name not in _KEYS or name == "format":
        raise InputError(f"there is no key '{key}'. {suggest(name, _KEYS)}")
    return name


def _check_type(key: str, name: str, value: Any) -> None:
    items = value if isinstance(value, list) else [value]
    kinds = set(map(type, items))
    if name == "rates":
        right, wanted = kinds <= {int, float, str}, "a list of kbit/s, such as [200, 400]"
    elif name in _SINGULAR.values():
        right, wanted = kinds <= {str}, "text in quotes, or a list of texts"
    elif name == "size":
        right, wanted = type(value) is str or (kinds == {int} and len(items) == 2), 'like "320x240"'
    elif name == "timeout":
        right, wanted = type(value) in (int, float), "a number of seconds, without quotes"
    elif name in _TEXTS:
        right, wanted = type(value) is str, "text in quotes"
    else:
        right, wanted = type(value) is int and value >= 0, "a whole number from 0, without quotes"
    if not right:
        raise InputError(f"{key} must be {wanted}, not {value!r:.80}.")
    for text in (item for item in items if isinstance(item, str)):
        if not text.strip():
            raise InputError(f"{key} holds empty text. Fill it in, or leave it out.")
        # In double quotes, the \n and \t of "clips\new\test.y4m" are a line break and a tab.
        if re.search(r"[\x00-\x1f]", text):
            raise InputError(f"{key} holds a control character: {text!r}. {_BACKSLASHES}")


def _resolved(name: str, value: Any, folder: Path) -> Any:
    texts = [value] if isinstance(value, str) else value
    if name == "out":
        return Path(os.path.expanduser(_joined(value, folder)))  # noqa: PTH111
    if name == "plugins":
        return [os.path.expanduser(_joined(text, folder)) for text in texts]  # noqa: PTH111
    if name == "sequences":
        return [_sequence(parse_spec(text), folder) for text in texts]
    if name == "traces":
        return [_trace(parse_spec(text), folder) for text in texts]
    return value


def _sequence(spec: Spec, folder: Path) -> str:
    target = spec.target if spec.target == SCENE else _joined(spec.target, folder)
    return _rewritten(
        spec, target, {k: _joined(v, folder) for k, v in spec.options.items() if k in PATH_OPTIONS}
    )


def _trace(spec: Spec, folder: Path) -> str:
    channels = Registry.discover().channels
    names = {name.lower() for channel in channels.values() for name in channel.known_targets()}

    def located(text: str) -> str:
        """A bare word that names no file is left for the runner, which knows the plugins' channels too."""
        joined = _joined(text, folder)
        is_file = os.path.isfile(joined)  # noqa: PTH113  (pathlib raises for a name that is too long)
        if text.lower() in names:
            return joined if is_file and spec.options.keys() & {"lost", "column"} else text
        elsewhere = os.path.isfile(text)  # noqa: PTH113  (a file of the current folder must not stand in)
        return joined if is_file or elsewhere or re.search(r"[./\\]", text) else text

    target = spec.target if spec.target in channels else located(spec.target)
    return _rewritten(
        spec, target, {k: located(v) for k, v in spec.options.items() if k in _TRACE_PATH_OPTIONS}
    )


def _rewritten(spec: Spec, target: str, paths: dict[str, str]) -> str:
    """The spec with other paths. One that does not change stays as typed, since it labels the results."""
    options = spec.options | paths
    if (target, options) == (spec.target, spec.options):
        return spec.text
    text = ":".join([target, *(f"{key}={value}" for key, value in options.items())])
    if parse_spec(text).target != target or parse_spec(text).options != options:
        raise InputError(
            "its folder has ':KEY=' in its name, which a spec cannot hold. Run from that folder."
        )
    return text


def _joined(text: str, folder: Path) -> str:
    """A path of the file as seen from the current folder. Relative Windows paths work on any system."""
    text = text.strip()
    if os.name != "nt" and not os.path.lexists(folder / text):
        if re.match(r"[A-Za-z]:[\\/]|\\\\", text):
            raise InputError(f"'{text}' is a path on Windows. Write it relative to this file.")
        text = text.replace("\\", "/")
    return text if folder == Path() or text.startswith("~") else str(folder / text)
