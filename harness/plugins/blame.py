"""Putting what went wrong in a plugin into words, with the places in its own code."""

import itertools
import os
import re
import traceback
from collections.abc import Iterable
from pathlib import Path

import pluggy

from harness.errors import InputError
from harness.plugins.watchdog import HookTimeoutError
from harness.storage.libraries import is_library_file

_HARNESS, _PLUGGY = Path(__file__).parents[1], Path(pluggy.__file__).parent
_MOST_FRAMES = 20
_REMEDIES = {
    r"FrozenInstanceError": (
        "A plugin is frozen, and each hook may run on a new instance: keep nothing in self. Return from "
        "encode what packetise needs, and send what recover needs"
    ),
    r"non-frozen dataclass from a frozen|Cannot overwrite attribute __setattr__": (
        "A scheme or a channel is a dataclass already: remove its @dataclass"
    ),
    r"mutable default": (
        "A plugin's annotated attributes are its parameters: int, float, bool or str. Make a constant a "
        "tuple, or move it out of the class"
    ),
    r"is a field but has no type annotation": "Give the parameter a type, as in `k: int = param(4, ...)`",
    r"No module named 'stereobench": "The package to import is called harness",
    r"(from|module|named) '(schemes|channels|traces|reports)\b": (
        "stereobench has a package of that name: if you meant a file of your own, rename it"
    ),
    r"No module named": "Install it with pip, or put its file beside the plugin",
    r"cannot import name '\w+' from 'harness'": "docs/plugins.md lists the names that harness offers",
    r"null bytes|invalid start byte|Non-UTF-8": "Save the file as UTF-8 text",
    r"^SystemExit": 'Do not exit: raise Skip("why"), and put a script under `if __name__ == "__main__"`',
}


def explain(error: BaseException) -> str:
    """An exception in one line, with the last place in a plugin's own code and the usual remedy."""
    if isinstance(error, InputError):
        return str(error)
    own = [at for at in _own(traceback.extract_tb(error.__traceback__)) if not is_library_file(at.filename)]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    what = re.sub(r"bench_plugin_[0-9a-f]{32}\.", "", f"{type(error).__name__}: {error}")
    remedy = next((f". {remedy}" for sign, remedy in _REMEDIES.items() if re.search(sign, what)), "")
    return what + where + remedy


def traceback_of(error: BaseException) -> str:
    """The frames of an exception and of its cause that are a plugin's, or that a plugin called."""
    if isinstance(error, HookTimeoutError):  # its stack begins with whoever started the run
        inner = itertools.takewhile(lambda at: not _is_entrance(at), reversed(error.stack))
        return _formatted(reversed(list(inner)))
    frames, cause = _formatted(traceback.extract_tb(error.__traceback__)), error.__cause__
    if cause is None or not (earlier := _formatted(traceback.extract_tb(cause.__traceback__))):
        return frames
    return f"{frames}\nwhich came from {type(cause).__name__}: {cause}\n{earlier}" if frames else earlier


def _is_entrance(at: traceback.FrameSummary) -> bool:
    """Whether a frame is one from which a plugin's code is entered."""
    return any(
        map(Path(at.filename).is_relative_to, (_PLUGGY, _HARNESS / "trial", _HARNESS / "plugins/files.py"))
    )


def _own(frames: Iterable[traceback.FrameSummary]) -> list[traceback.FrameSummary]:
    return [
        at
        for at in frames
        if not any(map(Path(at.filename).is_relative_to, (_HARNESS, _PLUGGY)))
        and not at.filename.startswith(("<frozen", "<string"))
        and Path(at.filename).name != "contextlib.py"
        and Path(at.filename).parent.name != "importlib"
    ]


def _formatted(frames: Iterable[traceback.FrameSummary]) -> str:
    text = "".join(traceback.format_list(_own(frames)[-_MOST_FRAMES:])).rstrip()
    return text.replace(f'File "{Path.cwd()}{os.sep}', 'File "')
