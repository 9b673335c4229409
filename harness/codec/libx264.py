"""The x264 inside PyAV's wheel, called directly so that its reference pictures can be replaced.

x264 hands out the very buffer that it will predict from. `can_plant` reads, before anything is ever written
there, that the memory around that buffer holds what we would put in it.
"""

import contextlib
import ctypes
import functools
import weakref
from ctypes import c_int, c_int64, c_void_p
from typing import NamedTuple

import av
import numpy as np

from harness.codec.bits import split_nals
from harness.codec.syntax import Kind
from harness.errors import InputError
from harness.storage.libraries import bundled_x264
from harness.video.picture import MACROBLOCK, Picture
from harness.video.spill import Plane

_SILENT = -264  # a level of logging, by which the next parameter is found: no option sets that
_TYPES, _I420 = {"I": 2, "P": 3, "B": 5}, 2
_I_16X16, _FEWEST_MACROBLOCKS = b"\2", 80
_HASTY = "subme=1:slice-max-size=0"  # on top of preset ultrafast. x264 could not come back from subme=0


class _Parameters(ctypes.Structure):
    _fields_ = (("before", c_int * 7), ("width", c_int), ("height", c_int), ("after", c_int64 * 512))


class _Picture(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("type", "qp_plus_one", "structure", "keyframe")),
        *((name, c_int64) for name in ("pts", "dts")),
        ("parameters", c_void_p),
        *((name, c_int) for name in ("colour_space", "plane_count")),
        ("strides", c_int * 4),
        ("planes", c_void_p * 4),
        ("after", c_int64 * 32),
    )


class _Nal(ctypes.Structure):
    _fields_ = (("before", c_int * 6), ("payload", c_void_p))


class Output(NamedTuple):
    """A coded picture, and the place of its reconstruction, which is valid while it is a reference."""

    stream: bytes
    place: _Picture
    size: tuple[int, int]

    @property
    def nals(self) -> list[bytes]:
        return split_nals(self.stream)

    def picture(self) -> Picture:
        """A copy of the reconstruction."""
        from harness.codec.halfpel import lift

        return Picture._adopt(lift(*self._memory(), *self.size), *self.size)

    def plant(self, picture: Picture) -> None:
        """Make x264 predict from ``picture``, as if that were the reconstruction."""
        from harness.codec.halfpel import lay

        lay(picture._load(), *self._memory(), *self.size)

    def holds(self, picture: Picture) -> bool:
        """Whether `plant` would change nothing."""
        from harness.codec.halfpel import lay

        if self.place.plane_count != 2 or min(self.place.strides[:2]) < picture.width + 64:
            return False
        luma, chroma, luma_stride, chroma_stride = self._memory()
        copies = luma.copy(), chroma.copy()
        lay(picture._load(), *copies, luma_stride, chroma_stride, *self.size)
        return all(map(np.array_equal, (luma, chroma), copies))

    @property
    def motion(self) -> Plane:
        """The memory behind the luma: 70 bytes a macroblock, in four arrays, of its type and its vectors.

        Margins allow for any alignment. From `_FEWEST_MACROBLOCKS` on, they end within x264's next array.
        """
        end = self.place.planes[0] - 32 * self.place.strides[0] - 32 + self._memory()[0].size
        return _bytes_at(end - 32, 32 + 70 * self._macroblocks + 256)

    def stillness(self) -> Plane | None:
        """Of a grey I picture: its `motion` without vectors, or None unless that starts with its types."""
        count = self._macroblocks
        if count < _FEWEST_MACROBLOCKS or _I_16X16 * count not in self.motion[: count + 32].tobytes():
            return None
        still = self.motion.copy()
        still[2 * count + 256 :] = 0  # all but types and partitions, which is left over from other pictures
        return still

    @property
    def _macroblocks(self) -> int:
        return self.size[0] * self.size[1] // MACROBLOCK**2

    def _memory(self) -> tuple[Plane, Plane, int, int]:
        return _buffers(*self.place.planes[:2], *self.place.strides[:2], self.size[1])


@functools.lru_cache(maxsize=256)
def _buffers(y: int, uv: int, y_stride: int, uv_stride: int, height: int) -> tuple[Plane, Plane, int, int]:
    """The four planes of luma and the one of chroma, from the corners of their padding; and the strides."""
    area = y_stride * (height + 64)
    luma = _bytes_at(y - 32 * y_stride - 32, 4 * (area if area % 1024 else area + 128))
    return luma, _bytes_at(uv - 16 * uv_stride - 32, (height // 2 + 32) * uv_stride), y_stride, uv_stride


@functools.lru_cache(maxsize=256)
def _bytes_at(address: int, size: int) -> Plane:
    return np.frombuffer(memoryview((ctypes.c_char * size).from_address(address)), np.uint8)


class Encoder:
    """A context with preset medium and ``settings``, which are written as FFmpeg's ``x264-params``."""

    def __init__(self, size: tuple[int, int], settings: str) -> None:
        self._library = library = _library()
        self._careful = _parameters("medium", size, settings)
        self._hasty = _parameters("ultrafast", size, f"{settings}:{_HASTY}")
        self._handle = c_void_p(library.x264_encoder_open_165(ctypes.byref(self._careful)))
        if not self._handle:
            raise RuntimeError(f"x264 refused pictures of {size[0]}x{size[1]}")
        weakref.finalize(self, library.x264_encoder_close, self._handle).atexit = False
        self._size, self._given = size, _Picture(pts=-1, colour_space=_I420, plane_count=3)
        self._given.strides[:3] = size[0], size[0] // 2, size[0] // 2
        self._nals = ctypes.POINTER(_Nal)()
        self._arguments = self._handle, *map(ctypes.byref, (self._nals, c_int(), self._given))

    def feed(self, picture: Picture, kind: Kind, qp: int, *, hasty: bool = False) -> Output | None:
        """Take the next picture in the order of showing, and code the next in coding order if it is there."""
        given, place, data = self._given, _Picture(), picture._load()
        start, area = data.ctypes.data, picture.width * picture.height
        given.type, given.qp_plus_one, given.pts = _TYPES[kind], qp + 1, given.pts + 1
        given.parameters = ctypes.addressof(self._hasty if hasty else self._careful)
        given.planes[:3] = start, start + area, start + area + area // 4
        size = self._library.x264_encoder_encode(*self._arguments, ctypes.byref(place))
        if size < 0:
            raise RuntimeError("x264 failed to code a picture")
        return Output(ctypes.string_at(self._nals[0].payload, size), place, self._size) if size else None


def _parameters(preset: str, size: tuple[int, int], settings: str) -> _Parameters:
    library, parameters = _library(), _Parameters()
    library.x264_param_default_preset(ctypes.byref(parameters), preset.encode(), None)
    parameters.width, parameters.height = size
    for setting in f"{settings}:force-cfr=1:log={_SILENT}".encode().split(b":"):
        if library.x264_param_parse(ctypes.byref(parameters), *setting.split(b"=", 1)):
            raise RuntimeError(f"x264 refused {setting.decode()}")
    words = np.frombuffer(memoryview(parameters), np.intc)
    words[words.tolist().index(_SILENT) + 1] = 1  # b_full_recon: deblock B pictures too
    return parameters


@functools.cache
def can_plant(size: tuple[int, int]) -> bool:
    """Whether x264 is at hand. It must then keep a reference of this size as `Output.plant` writes it."""
    if not bundled_x264():
        return False
    with contextlib.suppress(OSError, AttributeError):  # from loading the library
        if _layout_is_known(size):
            return True
    raise InputError(
        "the x264 in this build of PyAV does not keep its reference pictures as expected. Set "
        "BENCH_PLAIN_X264=1, which is slower and codes slightly other bytes."
    )


def _layout_is_known(size: tuple[int, int]) -> bool:
    noise = np.random.default_rng(0).integers(0, 256, (3, size[1], size[0]), np.uint8)
    encoder = Encoder(size, "threads=1:qp=45:bframes=0:subme=1:trellis=0")
    if not (output := encoder.feed(Picture(noise[0], *noise[1:, ::2, ::2]), "I", 45)):
        return False
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    (frame,) = [*decoder.decode(av.Packet(output.stream)), *decoder.decode(None)]
    luma, chroma = np.split(frame.to_ndarray(), [size[1]])
    return output.holds(Picture(luma, *chroma.reshape(2, size[1] // 2, size[0] // 2)))


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(str(bundled_x264()))
    library.x264_encoder_open_165.restype = c_void_p  # the structures here are those of build 165
    return library
