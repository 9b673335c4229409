"""Patterns that are not text: NumPy arrays, ITU-T G.192 frame erasures, and bytes of 0 and 1."""

import io
import math
import tokenize

import numpy as np

from traces.reading import Reading
from traces.sequence import read_numbers
from traces.trace import TraceError, check_length

PCAPNG = bytes.fromhex("0a0d0d0a")
_CAPTURES = [PCAPNG, bytes.fromhex("a1b2c3d4"), bytes.fromhex("a1b23c4d")]
_G192_ERASED, _G192_GOOD = 0x6B20, 0x6B21


def starts_a_capture(data: bytes) -> bool:
    """Whether the data start like pcapng, or like pcap in either byte order."""
    return data[:4] in _CAPTURES or data[:4][::-1] in _CAPTURES


def read_binary(data: bytes) -> Reading | None:
    """The flags of a binary pattern, or None if the data are none."""
    if data.startswith(b"\x93NUMPY"):
        return _read_npy(data)
    if starts_a_capture(data):
        raise TraceError("It is a packet capture. Save it as a file, and give that file's path alone.")
    if data and not data.strip(b"\0\1"):
        return _read_bytes(data)
    if data and len(data) % 2 == 0:
        for order in "<>":
            words = np.frombuffer(data, dtype=f"{order}u2")
            if np.all((words == _G192_ERASED) | (words == _G192_GOOD)):
                return Reading(words == _G192_ERASED, "G.192 words", fixed=True)
    frames = data.rstrip(b"\r\n")
    if b"!" in frames and not frames.strip(b" !"):  # spaces alone are more likely an empty text
        return Reading(np.frombuffer(frames, dtype=np.uint8) == ord(" "), "G.192 bytes", fixed=True)
    return None


def _read_bytes(data: bytes) -> Reading:
    ones = np.frombuffer(data, dtype=np.uint8) == 1
    if not (ones[::2].any() and ones[1::2].any()):
        raise TraceError(
            "It is binary, and how many bytes make a packet is unclear. Save it as text or .npy."
        )
    return Reading(ones, "bytes of 0 and 1")


def _read_npy(data: bytes) -> Reading:
    """The header is read apart from the values, so that a wrong shape allocates nothing."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise TraceError("Its NumPy header is damaged. Save the array again.") from None
    if dtype.kind not in "biuf" or sum(side != 1 for side in shape) > 1:
        raise TraceError(f"It is an array of {dtype} with shape {shape}. Save one number for each packet.")
    count = math.prod(shape)
    check_length(count)
    if len(data) - file.tell() != count * dtype.itemsize:
        raise TraceError("It is cut off, or holds more than one array. Save the array again.")
    values = np.frombuffer(data, dtype=dtype, offset=file.tell())
    return read_numbers(values.astype(np.float64), "NumPy array")
