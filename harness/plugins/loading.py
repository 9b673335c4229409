"""Finding a plugin's class in any process, and calling its hooks."""

import contextlib
import importlib
import inspect
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, cast

import pluggy

from harness.plugins.channel import Channel
from harness.plugins.files import PluginFile
from harness.plugins.hooks import PROJECT
from harness.plugins.live import Parcel
from harness.plugins.metric import Metric
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin, is_hook, specs_of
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


class _Only:
    """Some methods of an object. Pluggy inspects every attribute it is shown, which outlasts many a trial."""

    def __init__(self, whole: object, names: Iterable[str]) -> None:
        vars(self).update({name: getattr(whole, name) for name in names})

    def __dir__(self) -> list[str]:
        return list(vars(self))


def hooks_of(instance: Scheme | Channel | Metric, only: str | None = None) -> pluggy.HookRelay:
    """The hook callers of one configured plugin, or ``only`` one. They are watched if there is a limit."""
    specs = specs_of(type(instance))
    names = [only] if only else [name for name in vars(specs) if not name.startswith("_")]
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(cast(type, _Only(specs(), names)))
    manager.register(_Only(instance, (name for name in names if is_hook(type(instance), name))))
    if limit.get() is not None:
        kind = "metric" if isinstance(instance, Metric) else "channel"
        whose = "" if isinstance(instance, Scheme) else f"the {kind} {instance.name}: "
        stack = contextlib.ExitStack()
        manager.add_hookcall_monitoring(
            lambda hook, *_: stack.enter_context(watched(whose + hook)), lambda *_: stack.close()
        )
    return manager.hook
