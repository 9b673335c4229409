"""Plugins that are given as classes or instances, from a notebook or a script."""

import dataclasses
import linecache
import pickle
from dataclasses import dataclass, field
from typing import Any

from harness.errors import InputError
from harness.plugins.channel import Channel
from harness.plugins.metric import Metric
from harness.plugins.parameters import Configurable, describe_parameters
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin
from harness.spec import parse_spec
from harness.storage import cache
from harness.storage.by_value import is_own, pickled
from harness.storage.code import code_digest, digest_of_pickled

Live = Scheme | Channel | Metric | Plugin
_classes: dict[str, Any] = {}


@dataclass(frozen=True)
class Parcel:
    """A class that travels by value. ``digest`` covers all that it refers to."""

    digest: str
    data: bytes = field(repr=False, compare=False)
    sources: dict[str, list[str]] = field(repr=False, compare=False)

    @classmethod
    def of(cls, plugin: Plugin) -> "Parcel":
        try:
            packed = pickled(plugin)
        except Exception as error:
            raise InputError(
                f"{plugin.__name__} uses a global that can be neither sent to a worker nor hashed for the "
                f"cache ({error}). Make that object, or import its module, inside the hook."
            ) from None
        for function in packed.lru_caches:  # it may hold what an earlier definition gave; a worker's is empty
            function.cache_clear()
        modules = {base.__module__ for base in plugin.__mro__ if issubclass(base, Configurable)}
        installed = sorted(name for name in modules if name != "__main__" and not is_own(name))
        bases = [code_digest(name) for name in installed if not name.startswith("harness.")]
        parcel = cls(cache.key_of(digest_of_pickled(packed), bases), packed.data, packed.sources)
        # Unpickled in this process, it would overwrite the methods of the user's class with frozen copies.
        _classes[parcel.digest] = plugin
        return parcel

    def load(self) -> Any:
        """The class, unpickled once in each process."""
        if self.digest not in _classes:
            for file, lines in self.sources.items():  # for tracebacks
                linecache.cache[file] = 0, None, lines, file
            _classes[self.digest] = pickle.loads(self.data)
        return _classes[self.digest]


def class_of(value: object) -> Plugin | None:
    """The class of a plugin, whether it is given as such or as an instance."""
    plugin = value if isinstance(value, type) else type(value)
    return plugin if issubclass(plugin, Scheme | Channel | Metric) else None


def spec_of(value: Live) -> str:
    """The spec that stands for a class, or for an instance: its name, and the parameters that it sets."""
    plugin = value if isinstance(value, type) else type(value)
    if "name" not in vars(plugin):
        raise InputError(f'{plugin.__name__} needs a name of its own. Write name = "..." in the class.')
    if isinstance(value, type):
        return plugin.name
    spec = plugin.name
    units = {each["name"]: "s" for each in describe_parameters(plugin) if each["type"] == "duration"}
    for each in dataclasses.fields(value):
        setting = getattr(value, each.name)
        default = each.default if each.default_factory is dataclasses.MISSING else each.default_factory()
        if each.init and repr(setting) != repr(default):
            text = str(setting).lower() if isinstance(setting, bool) else str(setting)
            spec += f":{each.name}={text}{units.get(each.name, '')}"
    remedy = "Make it the default of a subclass that has a name of its own."
    try:
        same = _alike(plugin.from_options(parse_spec(spec).options), value)
    except InputError as error:
        raise InputError(f"{error} If the value is meant: {remedy.lower()}") from None
    if not same or (isinstance(value, Scheme) and "," in spec):
        raise InputError(f"'{spec}' has a value that a spec cannot hold. {remedy}")
    return spec


def _alike(first: Configurable, second: Configurable) -> bool:
    try:
        return first == second
    except ValueError:  # arrays
        return pickle.dumps(vars(first)) == pickle.dumps(vars(second))
