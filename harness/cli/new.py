"""``bench new``."""

import re
import string
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_RESERVED = re.compile(r"all|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # the rest are Windows' devices


class Kind(StrEnum):
    scheme = "scheme"
    channel = "channel"
    metric = "metric"


def new(
    kind: Annotated[Kind, typer.Argument(metavar="scheme|channel|metric", help="What to write.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its name, and that of its file.")],
    feedback: Annotated[
        bool, typer.Option("--feedback", help="A scheme whose receiver talks back to its sender.")
    ] = False,
) -> None:
    """Write NAME.py, a short working plugin to start from."""
    from harness.errors import InputError

    if feedback and kind is not Kind.scheme:
        raise InputError("only a scheme has feedback. Leave out --feedback, or write: bench new scheme")
    name = name.removesuffix(".py")
    _check_name(name, kind)
    title = "".join(word[:1].upper() + word[1:] for word in re.split("[-_]", name))
    stem = "feedback" if feedback else kind
    template = (Path(__file__).parent / "templates" / f"{stem}.py.txt").read_text(encoding="utf-8")
    text = string.Template(template).substitute(name=name, title=title + kind.title())
    try:
        with Path(f"{name}.py").open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{name}.py exists already. Choose another name, or move that file away.") from None
    except OSError as error:
        raise InputError(f"cannot write {name}.py: {error.strerror}. Change to another folder.") from None
    comparison = f"--schemes {name},sdc" if kind is Kind.scheme else f"--schemes sdc --trace {name}"
    if kind is Kind.metric:
        comparison = f"--schemes sdc,fec --metric {name}"
    if feedback:
        comparison = f"--schemes {name},nack --deadline 200ms"
    print(f"Wrote {name}.py. Edit it, and then:\n")
    print(f"    bench check {name} --plugin {name}.py")
    print(f"    bench run --plugin {name}.py {comparison}")


def _check_name(name: str, kind: Kind) -> None:
    from harness.errors import InputError
    from harness.plugins.metric import TAKEN_COLUMNS
    from harness.plugins.registry import Registry

    if not _NAME.fullmatch(name):
        raise InputError(
            f"'{name}' cannot be a name. Begin with a letter and use at most 40 letters, digits, - and _, "
            "as in my-fec. The file is written to the current folder."
        )
    if _RESERVED.fullmatch(name) or (kind is Kind.metric and TAKEN_COLUMNS.fullmatch(name)):
        raise InputError(f"the name '{name}' is reserved. Choose another.")
    registry = Registry.discover()
    traces = [target for channel in registry.channels.values() for target in channel.known_targets()]
    taken = {"scheme": list(registry.schemes), "channel": list(registry.channels), "trace": traces}
    taken["metric"] = list(registry.metrics)
    for what, names in taken.items():
        if name.lower() in map(str.lower, names):
            raise InputError(f"there is a {what} '{name}' already. Choose another name, such as my-{name}.")
