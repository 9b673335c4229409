"""Importing plugins, and checking what they declare."""

import importlib
import inspect
import linecache
import re
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from harness import cache
from harness.errors import InputError, suggest
from harness.fingerprint import is_library_file
from harness.plugins.channel import Channel
from harness.plugins.hooks import PROJECT, ChannelHooks, SchemeHooks
from harness.plugins.scheme import Scheme
from harness.tracks import TRACKS

Plugin = type[Scheme] | type[Channel]
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]*")
_OPTIONAL_HOOKS = {"caveats"}


@dataclass(frozen=True)
class PluginFile:
    """The text of a ``--plugin`` file, which travels to the workers with each task."""

    path: str
    source: bytes

    def load(self) -> ModuleType:
        """Run the text as a module, once in each process."""
        name = f"bench_plugin_{cache.key_of(self.source)}"
        if name not in sys.modules:
            module = ModuleType(name)
            vars(module).update(__file__=self.path, __plugin_source__=self.source, __plugin_file__=self)
            lines = self.source.decode(errors="replace").splitlines(keepends=True)
            linecache.cache[self.path] = (len(self.source), None, lines, self.path)
            sys.modules[name] = module
            try:
                exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


@dataclass(frozen=True)
class Address:
    """Where any process finds a plugin's class."""

    module: str | PluginFile
    qualname: str

    @classmethod
    def of(cls, plugin: type) -> "Address":
        module = sys.modules[plugin.__module__]
        return cls(getattr(module, "__plugin_file__", plugin.__module__), plugin.__qualname__)

    def load(self) -> Any:
        found = importlib.import_module(self.module) if isinstance(self.module, str) else self.module.load()
        for name in self.qualname.split("."):
            found = getattr(found, name)
        return found


def plugins_in(loaded: object) -> list[Plugin]:
    """The schemes and channels in a module (or the one class), leaving out bases without a name."""
    values = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
    classes = (value for value in values if inspect.isclass(value) and issubclass(value, Scheme | Channel))
    return [plugin for plugin in dict.fromkeys(classes) if "name" in vars(plugin)]


def validate(plugin: Plugin) -> None:
    """Raise `InputError` if a plugin's name, track or hooks are wrong."""
    if not isinstance(plugin.name, str) or not NAME.fullmatch(plugin.name) or plugin.name == "all":
        raise InputError("a name is made of letters, digits and _ . + -, and is not 'all'")
    if issubclass(plugin, Scheme) and plugin.track not in TRACKS:
        raise InputError(f"there is no track '{plugin.track}'. {suggest(str(plugin.track), TRACKS)}")
    specs = SchemeHooks if issubclass(plugin, Scheme) else ChannelHooks
    hooks = [name for name in vars(specs) if not name.startswith("_")]
    marked = [name for name in dir(plugin) if hasattr(getattr(plugin, name, None), f"{PROJECT}_impl")]
    for name in marked:
        if name not in hooks:
            raise InputError(f"there is no hook '{name}'. {suggest(name, hooks)}")
        offered = list(inspect.signature(getattr(specs, name)).parameters)[1:]
        for argument in list(inspect.signature(getattr(plugin, name)).parameters)[1:]:
            if argument not in offered:
                raise InputError(
                    f"the hook {name} has no argument '{argument}'. {suggest(argument, offered)}"
                )
    for name in hooks:
        if name not in marked and hasattr(plugin, name):
            raise InputError(f"its method {name} needs the decorator @hookimpl")
        if name not in marked and name not in _OPTIONAL_HOOKS:
            raise InputError(f"it does not implement the hook {name}")


def hooks_of(instance: Scheme | Channel) -> pluggy.HookRelay:
    """The hook callers of one configured plugin."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(SchemeHooks if isinstance(instance, Scheme) else ChannelHooks)
    manager.register(instance)
    return manager.hook


def explain(error: BaseException) -> str:
    """An exception in one line, with the last place in a plugin's own code that it passed through."""
    if isinstance(error, InputError):
        return str(error)
    places = traceback.extract_tb(error.__traceback__)
    harness = str(Path(__file__).parents[1])
    own = [
        at for at in places if not at.filename.startswith((harness, "<")) and not is_library_file(at.filename)
    ]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
