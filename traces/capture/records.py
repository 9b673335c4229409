"""The packets of a pcap or pcapng file, one at a time. Scapy's raw readers parse the file's headers.

Import this only to read a capture. `scapy.utils` takes a while to load, though unlike the rest of scapy it
looks at no network interface or route.
"""

import io
import logging
import math
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from traces.trace import TraceError

_MAX_BLOCK = 2**24
_ENHANCED = {order: struct.Struct(f"{order}4I").unpack_from for order in "<>"}
_WORD = {order: struct.Struct(f"{order}I").unpack for order in "<>"}
_SECTION, _STATISTICS = 0x0A0D0D0A, 5  # types of block
_DROPCOUNT, _IFDROP, _OSDROP, _TSOFFSET = 4, 5, 7, 14  # codes of options


@contextmanager
def _quiet() -> Iterator[None]:
    """Scapy logs what is wrong with a file and stops as if at its end. We say it in our own words."""
    loggers = [logging.getLogger(f"scapy.{name}") for name in ("loading", "runtime")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled


with _quiet(), warnings.catch_warnings(action="ignore"):
    from scapy.error import Scapy_Exception
    from scapy.utils import RawPcapNgReader, RawPcapReader


class _Source:
    """A file that tells a proper end from a cut, and lets no damaged length allocate gigabytes."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._read = file.read
        self.position = 0
        self.boundary = 0
        self.exhausted = False

    def read(self, size: int) -> bytes:
        if size > _MAX_BLOCK:
            raise EOFError
        data = self._read(size)
        self.position += len(data)
        if len(data) < size:
            self.exhausted = True
        return data


class _PcapNg(RawPcapNgReader):
    """Scapy's reader, made to yield records, to follow sections, and to heed time offsets and drop counts."""

    f: Any

    def __init__(self, *args: Any) -> None:
        self._section = 0
        # By section and interface. A file may tell of the same drops both ways.
        self._between_packets: Counter[tuple[int, int]] = Counter()
        self._in_statistics: Counter[tuple[int, int]] = Counter()
        super().__init__(*args)
        self.blocktypes[_STATISTICS] = self._read_block_isb

    @property
    def dropped(self) -> int:
        return (self._between_packets | self._in_statistics).total()

    def _numbers(self, options: bytes, *codes: int) -> int:
        """The sum of these 64-bit options."""
        found = self._read_options(options)
        values = [value for value in map(found.get, codes) if isinstance(value, bytes) and len(value) == 8]
        return sum(struct.unpack(f"{self.endian}q", value)[0] for value in values)

    def _read_block(self, size: int = _MAX_BLOCK) -> Any:
        """As scapy's, in fewer steps, since nearly every block is a packet."""
        source, word = self.f, _WORD[self.endian]
        source.boundary = source.position
        try:
            (kind,) = word(source.read(4))
            if kind == _SECTION:
                return self._read_block_shb()
            (length,) = word(head := source.read(4))
        except struct.error:
            raise EOFError from None
        padded = length + -length % 4
        if length < 12 or len(block := source.read(padded - 8)) < padded - 8 or not block.endswith(head):
            raise EOFError
        return self.blocktypes[kind](block[: length - 12], _MAX_BLOCK) if kind in self.blocktypes else None

    def _read_block_idb(self, block: bytes, size: int) -> None:
        super()._read_block_idb(block, size)
        self.interfaces[-1][2]["tsoffset"] = self._numbers(block[8:], _TSOFFSET)

    def _read_block_isb(self, block: bytes, size: int) -> None:
        interface = self._section, struct.unpack_from(f"{self.endian}I", block)[0]
        self._in_statistics |= Counter({interface: self._numbers(block[12:], _IFDROP, _OSDROP)})

    def _read_block_epb(self, block: bytes, size: int) -> Any:
        interface, high, low, length = _ENHANCED[self.endian](block)
        link, _, options = self.interfaces[interface]
        if len(block) >= length + 32:  # room for a count of drops
            dropped = self._numbers(block[20 + length + -length % 4 :], _DROPCOUNT)
            self._between_packets[self._section, interface] += max(0, dropped)
        return link, (high << 32 | low) / options["tsresol"] + options["tsoffset"], block[20 : 20 + length]

    def _read_block_pkt(self, block: bytes, size: int) -> Any:
        """The obsolete block differs only in a count of drops in the place of half the interface's number."""
        interface, dropped = struct.unpack_from(f"{self.endian}HH", block)
        self._between_packets[self._section, interface] += dropped % 0xFFFF  # which means unknown
        return self._read_block_epb(struct.pack(f"{self.endian}I", interface) + block[4:], size)

    def _read_block_spb(self, block: bytes, size: int) -> Any:
        return self.interfaces[0][0], math.nan, block[4 : 4 + min(self.interfaces[0][1] or size, size)]

    def _read_block_shb(self) -> None:
        self.interfaces.clear()  # each section numbers its interfaces afresh
        self._section += 1
        super()._read_block_shb()


class Records:
    """Yields (link type, arrival in seconds or NaN, the captured bytes) for each whole packet.

    Attributes:
        count: The packets yielded.
        dropped: Once they are all read, how many more the file says that the capturing tool missed.
        flaw: Once they are all read, why the file did not end properly, if it did not.
    """

    def __init__(self, file: io.BufferedIOBase, *, pcapng: bool) -> None:
        self._source, self._pcapng = _Source(file), pcapng
        self.count = self.dropped = 0
        self.flaw: str | None = None

    def __iter__(self) -> Iterator[tuple[int, float, bytes]]:
        source = self._source
        with _quiet():
            try:
                reader: Any = (_PcapNg if self._pcapng else RawPcapReader)(source)  # type: ignore[arg-type]
            except (Scapy_Exception, EOFError, OSError, zlib.error):
                raise TraceError("Its header is damaged or cut off. Copy or capture it again.") from None
            try:
                for record in reader if self._pcapng else self._records(reader):
                    self.count += 1
                    yield record
            except (Scapy_Exception, struct.error, ValueError, LookupError, TypeError):
                source.exhausted = False
            except (EOFError, OSError, zlib.error):  # a length beyond belief, or damaged gzip data
                pass
        self.dropped = reader.dropped if self._pcapng else 0
        if not source.exhausted:
            self.flaw = "is damaged or cut off"
        elif source.position != source.boundary:
            self.flaw = "is cut off"

    def _records(self, reader: Any) -> Iterator[tuple[int, float, bytes]]:
        source, link = self._source, reader.linktype & 0xFFFF  # the upper bits describe checksums
        tick = 1e-9 if reader.nano else 1e-6
        unpack, read = struct.Struct(f"{reader.endian}3I4x").unpack, source.read
        source.boundary = source.position
        while len(head := read(16)) == 16:  # quicker than scapy's loop, which builds a named tuple
            seconds, fraction, length = unpack(head)
            data = read(length)
            if source.exhausted:
                return
            source.boundary = source.position
            yield link, seconds + fraction * tick, data
