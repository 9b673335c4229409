"""Typed parameters of plugins, and reading them from the text of a spec."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, dataclass_transform

from harness.errors import InputError, suggest
from harness.spec import milliseconds

T = TypeVar("T")

Probability = Annotated[float, "probability"]
"""A parameter written as ``0.03`` or ``3%``. A bare ``3`` is refused as ambiguous."""

Duration = Annotated[float, "duration"]
"""A parameter in seconds, written with a unit: ``80ms`` or ``0.08s``."""

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


def param(default: T, help: str, *, at_least: float | None = None, at_most: float | None = None) -> T:
    """Declare a parameter with a line of help and, for numbers, its range."""
    return dataclasses.field(default=default, metadata={"help": help, "range": (at_least, at_most)})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Configurable:
    """A plugin whose annotated attributes are its parameters. Subclasses become frozen dataclasses."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        annotations = cls.__annotations__
        for name in annotations.keys() & {"name", "track", "citation"}:  # never parameters, however annotated
            annotations[name] = ClassVar[Any]
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)

    @classmethod
    def from_options(cls, options: Mapping[str, str]) -> Self:
        """Build the plugin from the ``key=value`` pairs of a spec."""
        fields = {field.name: field for field in dataclasses.fields(cls)}
        hints = typing.get_type_hints(cls, include_extras=True)
        values = {}
        for key, text in options.items():
            if key not in fields:
                raise InputError(f"{cls.name} has no parameter '{key}'. {suggest(key, fields)}")
            try:
                values[key] = _convert(text, hints[key])
                _check_range(values[key], *fields[key].metadata.get("range", (None, None)))
            except ValueError as error:
                raise InputError(f"{cls.name}: {key}={text} {error}.") from None
        for key, field in fields.items():
            if key not in values and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"{cls.name} needs a value for {key}. Write {cls.name}:{key}=VALUE.")
        return cls(**values)


def describe_parameters(plugin: type[Configurable]) -> list[dict[str, Any]]:
    """The name, type, default and help of each parameter."""
    hints = typing.get_type_hints(plugin, include_extras=True)
    return [
        {
            "name": field.name,
            "type": _type_name(_without_none(hints[field.name])),
            "default": None if field.default is dataclasses.MISSING else field.default,
            "help": field.metadata.get("help", ""),
        }
        for field in dataclasses.fields(plugin)
    ]


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return next(option for option in typing.get_args(hint) if option is not types.NoneType)
    return hint


def _type_name(hint: Any) -> str:
    if typing.get_origin(hint) is Literal:
        return "|".join(map(str, typing.get_args(hint)))
    return (
        str(hint.__metadata__[0]) if hint in (Probability, Duration) else str(getattr(hint, "__name__", hint))
    )


def _convert(text: str, hint: Any) -> Any:
    hint = _without_none(hint)
    if hint == Probability:
        return _probability(text)
    if hint == Duration:
        return milliseconds(text) / 1000
    if hint is bool or typing.get_origin(hint) is Literal:
        choices = _TRUTH if hint is bool else {str(value).lower(): value for value in typing.get_args(hint)}
        if text.lower() not in choices:
            raise ValueError(f"must be {'true or false' if hint is bool else ' or '.join(choices)}")
        return choices[text.lower()]
    if hint is int:
        try:
            return int(text, 16 if text.lower().startswith("0x") else 10)
        except ValueError:
            raise ValueError("is not a whole number") from None
    if hint is float:
        return float(_number(text))
    if hint is str:
        return text
    raise ValueError("cannot be set: parameters are int, float, bool, str, Literal, Probability or Duration")


def _number(text: str) -> Decimal:
    try:
        if math.isfinite(number := Decimal(text)):
            return number
    except (InvalidOperation, ValueError):
        pass
    raise ValueError("is not a number")


def _probability(text: str) -> float:
    percent = text.endswith("%")
    value = _number(text.removesuffix("%"))
    if not percent and 1 < value <= 100:
        raise ValueError(f"is ambiguous: write {text}% or {value / 100}")
    value = value / 100 if percent else value
    if not 0 <= value <= 1:
        raise ValueError("is impossible: a probability lies between 0 and 100%")
    return float(value)


def _check_range(value: Any, at_least: float | None, at_most: float | None) -> None:
    if at_least is not None and value < at_least:
        raise ValueError(f"must be at least {at_least:g}")
    if at_most is not None and value > at_most:
        raise ValueError(f"must be at most {at_most:g}")
