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
from harness.plugins.hooks import PROJECT
from harness.plugins.live import Parcel
from harness.plugins.metric import Metric
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin, specs_of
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
    """The plugins in a module (or the one class), leaving out bases without a name."""
    values = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
    classes = (one for one in values if inspect.isclass(one) and issubclass(one, Scheme | Channel | Metric))
    return [plugin for plugin in dict.fromkeys(classes) if "name" in vars(plugin)]


def hooks_of(instance: Scheme | Channel | Metric) -> pluggy.HookRelay:
    """The hook callers of one configured plugin. They are watched if there is a time limit."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(specs_of(type(instance)))
    manager.register(instance)
    if limit.get() is not None:
        kind = "metric" if isinstance(instance, Metric) else "channel"
        whose = "" if isinstance(instance, Scheme) else f"the {kind} {instance.name}: "
        stack = contextlib.ExitStack()
        manager.add_hookcall_monitoring(
            lambda hook, *_: stack.enter_context(watched(whose + hook)), lambda *_: stack.close()
        )
    return manager.hook
