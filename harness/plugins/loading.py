"""Finding a plugin's class in any process, and calling its hooks."""

import contextlib
import importlib
import inspect
import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import pluggy

from harness.plugins.channel import Channel
from harness.plugins.files import PluginFile
from harness.plugins.hooks import PROJECT, ChannelHooks, SchemeHooks
from harness.plugins.live import Parcel
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin
from harness.plugins.watchdog import limit, watched


@dataclass(frozen=True)
class Address:
    """Where any process finds a plugin's class. ``helper`` is its module within a `PluginFile`, if any."""

    module: str | PluginFile | Parcel
    qualname: str
    helper: str = ""

    @classmethod
    def of(cls, plugin: type) -> "Address":
        if file := getattr(sys.modules[plugin.__module__], "__plugin_file__", None):
            return cls(file, plugin.__qualname__, "".join(plugin.__module__.partition(".")[1:]))
        return cls(plugin.__module__, plugin.__qualname__)

    def load(self) -> Any:
        if isinstance(module := self.module, Parcel):
            return module.load()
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
    """The hook callers of one configured plugin. They are watched if there is a time limit."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(SchemeHooks if isinstance(instance, Scheme) else ChannelHooks)
    manager.register(instance)
    if limit.get() is not None:
        whose = "" if isinstance(instance, Scheme) else f"the channel {instance.name}: "
        stack = contextlib.ExitStack()
        manager.add_hookcall_monitoring(
            lambda hook, *_: stack.enter_context(watched(whose + hook)), lambda *_: stack.close()
        )
    return manager.hook
