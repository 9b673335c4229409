"""Options that several commands take. None means that the user did not give one."""

from typing import Annotated, Any

import typer


def option(metavar: str, help: str, default: str | bool = False) -> Any:
    """An option whose default is described in words."""
    return typer.Option(metavar=metavar, help=help, show_default=default)


Sequences = Annotated[list[str] | None, option("SPEC", "A folder or files of video; repeatable.", "scene")]
Trials = Annotated[int | None, option("N", "Loss patterns for each scheme and rate.", "20 to 320, as needed")]
Frames = Annotated[int | None, option("N", "Frames to use.", "all")]
Start = Annotated[int | None, option("N", "The first frame to use.", "0")]
Size = Annotated[str | None, option("WxH", "Scale the pictures to this size.")]
Seed = Annotated[int | None, option("N", "Chooses the losses and the viewer's paths.", "0")]
Plugins = Annotated[list[str] | None, option("FILE.py", "A file of schemes or channels; repeatable.")]
Jobs = Annotated[int | None, option("N", "Worker processes; 0 runs in this process.", "one a core")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
