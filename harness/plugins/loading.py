"""Finding a plugin's class in any process, and putting what went wrong in it into words."""

import importlib
import inspect
import re
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from harness.errors import InputError
from harness.plugins.channel import Channel
from harness.plugins.files import PluginFile
from harness.plugins.hooks import PROJECT, ChannelHooks, SchemeHooks
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin
from harness.storage.fingerprint import is_library_file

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
    r"No module named": "Install it with pip, or put its file beside the plugin",
    r"cannot import name '\w+' from 'harness'": "docs/plugins.md lists the names that harness offers",
    r"null bytes|invalid start byte|Non-UTF-8": "Save the file as UTF-8 text",
    r"^SystemExit": 'Do not exit: raise Skip("why"), and put a script under `if __name__ == "__main__"`',
}


@dataclass(frozen=True)
class Address:
    """Where any process finds a plugin's class. ``helper`` is its module within a `PluginFile`, if any."""

    module: str | PluginFile
    qualname: str
    helper: str = ""

    @classmethod
    def of(cls, plugin: type) -> "Address":
        if file := getattr(sys.modules[plugin.__module__], "__plugin_file__", None):
            return cls(file, plugin.__qualname__, "".join(plugin.__module__.partition(".")[1:]))
        return cls(plugin.__module__, plugin.__qualname__)

    def load(self) -> Any:
        module = self.module
        found = importlib.import_module(module) if isinstance(module, str) else module.load(self.helper)
        for name in self.qualname.split("."):
            found = getattr(found, name)
        return found


def plugins_in(loaded: object) -> list[Plugin]:
    """The schemes and channels in a module (or the one class), leaving out bases without a name."""
    values = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
    classes = (value for value in values if inspect.isclass(value) and issubclass(value, Scheme | Channel))
    return [plugin for plugin in dict.fromkeys(classes) if "name" in vars(plugin)]


def hooks_of(instance: Scheme | Channel) -> pluggy.HookRelay:
    """The hook callers of one configured plugin."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(SchemeHooks if isinstance(instance, Scheme) else ChannelHooks)
    manager.register(instance)
    return manager.hook


def explain(error: BaseException) -> str:
    """An exception in one line, with the last place in a plugin's own code and the usual remedy."""
    if isinstance(error, InputError):
        return str(error)
    places = traceback.extract_tb(error.__traceback__)
    harness = str(Path(__file__).parents[1])
    own = [
        at for at in places if not at.filename.startswith((harness, "<")) and not is_library_file(at.filename)
    ]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    what = re.sub(r"bench_plugin_[0-9a-f]{32}\.", "", f"{type(error).__name__}: {error}")
    remedy = next((f". {remedy}" for sign, remedy in _REMEDIES.items() if re.search(sign, what)), "")
    return what + where + remedy
