"""A frame of a replay as an image: the original and each scheme side by side, labelled.

All text is drawn here with Pillow, so that no name of a user's reaches an FFmpeg filter.
"""

import math
from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from harness.errors import InputError
from harness.replay.replaying import Replay
from harness.tracks import VIRTUAL
from harness.video.metrics import psnr
from harness.video.picture import Picture

_MOST_COLUMNS, _SHEET_FRAMES = 4, 4
_LEAST_WIDTH, _MOST_WIDTH = 256, 960
_PAPER, _INK, _FAINT = "#202020", "#ffffff", "#c0c0c0"
_FROZEN, _LATE, _LOST, _TRACK = "#ff3030", "#ffb020", "#40a0ff", "#505050"
# BT.601 at limited range: (Y - 16, U - 128, V - 128) to RGB.
_TO_RGB = np.array([[1.164, 1.164, 1.164], [0, -0.392, 2.017], [1.596, -0.813, 0]], np.float32)


class Board:
    """Lays out the replays of one trial: a column for the original and for each, a row for each component."""

    def __init__(self, replays: Sequence[Replay], title: str, *, anaglyph: bool = False) -> None:
        self._replays, self._title, self._anaglyph = replays, title, anaglyph
        cell = replays[0].cell
        if anaglyph and cell.scheme.track != "stereo":
            raise InputError(
                f"an anaglyph needs a left and a right view, which the {cell.scheme.track} track does not "
                "show. Leave out --anaglyph, or choose stereo schemes."
            )
        self.frames, self.fps = cell.footage.frames, cell.footage.fps
        width, height = self._true_size = cell.footage.width, cell.footage.height
        # Small pictures grow by a whole factor, which keeps their blocks sharp.
        scale = min(math.ceil(_LEAST_WIDTH / width), _MOST_WIDTH / max(width, height))
        self._scaled = max(1, round(width * scale)), max(1, round(height * scale))
        letters = max(13, self._scaled[0] // 32)
        self._font = ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", letters)
        self._line, self._gap = round(1.5 * letters), letters // 3
        self._width = max(_LEAST_WIDTH, self._scaled[0])
        timed = cell.needs_times or any(any(replay.frozen) for replay in replays)
        self._strip = self._line if timed else 0
        panels = len(replays) + 1
        self._bands = math.ceil(panels / _MOST_COLUMNS)
        self._columns = math.ceil(panels / self._bands)

    def image(self, frames: Sequence[int]) -> Image.Image:
        """Some frames, one below the other: one makes a frame of the video, and several a contact sheet."""
        rows = 1 if self._anaglyph else len(self._replays[0].originals)
        panel = 2 * self._line + rows * (self._line + self._scaled[1] + self._gap) + self._strip + self._gap
        width = self._columns * (self._width + self._gap) + self._gap
        height = self._line + self._gap + len(frames) * self._bands * panel
        image = Image.new("RGB", (width + width % 2, height + height % 2), _PAPER)
        self._write(image, self._title, self._gap, 0, width - 2 * self._gap, _FAINT)
        for number, frame in enumerate(frames):
            for index, replay in enumerate([None, *self._replays]):
                band, column = divmod(index, self._columns)
                top = self._line + self._gap + (number * self._bands + band) * panel
                self._panel(image, replay, frame, self._gap + column * (self._width + self._gap), top)
        return image

    def telling_frames(self) -> list[int]:
        """For a contact sheet: from each quarter of the clip, the frame that fared worst.

        That is the one frozen in the most schemes, and of those the one with the largest error.
        """
        damage = np.mean([np.log1p(replay.headline_errors) for replay in self._replays], axis=0)
        parts = np.array_split(np.arange(self.frames), min(self.frames, _SHEET_FRAMES))
        frozen = np.sum([replay.frozen for replay in self._replays], axis=0)
        return [max(part.tolist(), key=lambda frame: (frozen[frame], damage[frame])) for part in parts]

    def _panel(self, image: Image.Image, replay: Replay | None, frame: int, left: int, top: int) -> None:
        first = self._replays[0]
        if replay is None:
            name, facts, pictures = "original", f"frame {frame}", first.originals
        else:
            delivery, name, pictures = replay.delivery, replay.cell.scheme.spec, replay.pictures
            late = f", {delivery.late.sum()} late" if delivery.late.any() else ""
            facts = f"clip {replay.psnr:.2f} dB, {delivery.lost.sum()}/{delivery.offered.sum()} lost{late}"
        self._write(image, name, left, top, self._width, _INK)
        self._write(image, facts, left, top + self._line, self._width, _FAINT)
        tiles = {component: self._rgb(component, pictures[component][frame]) for component in first.originals}
        captions = {component: self._caption(replay, component, frame) for component in tiles}
        rows = list(zip(tiles.values(), captions.values(), strict=True))
        if self._anaglyph:
            rows = [(anaglyph(tiles), ", ".join(captions.values()))]
        top += 2 * self._line
        frozen = replay is not None and replay.frozen[frame]
        for tile, caption in rows:
            sharp = self._scaled[0] % tile.width == 0
            resampling = Image.Resampling.NEAREST if sharp else Image.Resampling.LANCZOS
            if frozen:
                caption = f"FROZEN  {caption}"
                right, bottom = left + self._scaled[0], top + self._line + self._scaled[1]
                ImageDraw.Draw(image).rectangle(
                    (left - 2, top + self._line - 2, right + 1, bottom + 1), _FROZEN
                )
            self._write(image, caption, left, top, self._width, _FROZEN if frozen else _FAINT)
            image.paste(tile.resize(self._scaled, resampling), (left, top + self._line))
            top += self._line + self._scaled[1] + self._gap
        if self._strip:
            self._timeline(image, replay, frame, left, top)

    def _timeline(self, image: Image.Image, replay: Replay | None, frame: int, left: int, top: int) -> None:
        """Which frames were frozen, and which needed a late or a lost packet. The original has the legend."""
        colours = {"frozen": _FROZEN, "late": _LATE, "lost": _LOST}
        if replay is None:
            for number, (name, colour) in enumerate(colours.items()):
                self._write(
                    image, f"■ {name}", left + number * self._width // 3, top, self._width // 3, colour
                )
            return
        draw, edges = (
            ImageDraw.Draw(image),
            left + np.arange(self.frames + 1) * (self._width - 1) // self.frames,
        )
        height = self._strip // len(colours)
        draw.rectangle((left, top, edges[-1], top + len(colours) * height - 1), _TRACK)
        marks = [np.array(replay.frozen), *map(replay.by_frame, (replay.delivery.late, replay.delivery.lost))]
        for row, (flags, colour) in enumerate(zip(marks, colours.values(), strict=True)):
            for marked in np.flatnonzero(flags):
                draw.rectangle(
                    (edges[marked], top + row * height, edges[marked + 1], top + (row + 1) * height - 1),
                    colour,
                )
        middle = (edges[frame] + edges[frame + 1]) // 2
        draw.line((middle, top - 2, middle, top + self._strip), _INK, 2)

    def _caption(self, replay: Replay | None, component: str, frame: int) -> str:
        viewer = self._replays[0].delivery.viewer
        name = f"view {viewer[frame]}" if viewer else "virtual view" if component == VIRTUAL else component
        return f"{name}: {psnr(replay.errors[component][frame]):.1f} dB" if replay else name

    def _rgb(self, component: str, picture: Picture) -> Image.Image:
        pixels = Image.fromarray(picture.y).convert("RGB") if component == "depth" else to_rgb(picture)
        return pixels.crop((0, 0, *self._true_size))

    def _write(self, image: Image.Image, text: str, left: int, top: int, room: int, colour: str) -> None:
        """One line. If it is too long its middle goes, since specs often differ only at their ends."""
        shown = text = " ".join(text.split())
        keep = min(len(text), room // 3) // 2
        while keep and self._font.getlength(shown) > room:
            shown, keep = f"{text[:keep]}…{text[-keep:]}", keep - 1
        ImageDraw.Draw(image).text((left, top + self._line // 2), shown, colour, self._font, anchor="lm")


def to_rgb(picture: Picture) -> Image.Image:
    """A picture in RGB, with each chroma sample repeated over its four pixels."""
    luma, *chroma = picture.planes
    planes = np.dstack([luma, *(plane.repeat(2, axis=0).repeat(2, axis=1) for plane in chroma)])
    rgb = (planes - np.array([16, 128, 128], np.float32)) @ _TO_RGB
    return Image.fromarray(np.rint(rgb).clip(0, 255).astype(np.uint8))


def anaglyph(views: Mapping[str, Image.Image]) -> Image.Image:
    """For red-cyan glasses: the left view's brightness in red, and the right view's green and blue."""
    return Image.merge("RGB", (views["left"].convert("L"), *views["right"].split()[1:]))
