"""What a scheme plugin declares."""

from dataclasses import dataclass
from typing import ClassVar

from harness.plugins.parameters import Configurable


@dataclass(frozen=True)
class Citation:
    """The paper that a scheme comes from. Leave out what is not known."""

    title: str
    authors: tuple[str, ...] = ()
    venue: str | None = None
    year: int | None = None
    doi: str | None = None


class Scheme(Configurable):
    """The base of schemes: set ``name``, annotate parameters, implement the three hooks.

    The hooks are ``encode``, ``packetise`` and ``recover``, each marked ``@hookimpl``; a scheme with feedback
    has ``sender`` and ``receiver`` in their place. The first line of the class's docstring is its summary in
    ``bench schemes``. Instances are frozen. A scheme that does not code H.264 sets ``codec_name``, as text or
    as a property, for the report's methods.
    """

    track: ClassVar[str] = "stereo"
    citation: ClassVar[Citation | str | None] = None
