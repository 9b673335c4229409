import struct

import pytest

from traces import read_capture


class Build:
    """Captures written byte by byte from the specifications, without scapy. Packets are (seconds, frame)."""

    @staticmethod
    def rtp(number, stamp=0, ssrc=0xABCD1234, kind=96):
        return struct.pack(">BBHII", 0x80, kind, number % 2**16, stamp % 2**32, ssrc) + bytes(range(40))

    @staticmethod
    def ip(payload, version=4, port=5004, options=b"", fragment=0, protocol=17):
        udp = struct.pack(">4H", port, 5006, 8 + len(payload), 0) + payload
        if version == 6:
            head = struct.pack(">IHBB", 6 << 28, len(options + udp), 0 if options else protocol, 64)
            return head + (1).to_bytes(16) + (2).to_bytes(16) + options + udp
        size = 20 + len(options)
        head = struct.pack(">BxHxxHBBxx", 0x40 + size // 4, size + len(udp), fragment, 64, protocol)
        return head + bytes([192, 0, 2, 1, 192, 0, 2, 2]) + options + udp

    @staticmethod
    def pcap(packets, link=101, order="<", nano=False, snap=2**16):
        out = [struct.pack(f"{order}IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, snap, link)]
        for time, frame in packets:
            unit = 10**9 if nano else 10**6
            when = divmod(1_700_000_000 * unit + round(time * unit), unit)
            out += [struct.pack(f"{order}4I", *when, len(frame[:snap]), len(frame)), frame[:snap]]
        return b"".join(out)

    @staticmethod
    def pcapng(packets, links=(101,), order="<", digits=6, kind=6):
        """Packet i is on interface i modulo their number. Blocks are enhanced (6), simple (3) or old (2)."""

        def block(code, layout, *fields, data=b""):
            body = struct.pack(order + layout, *fields) + data + bytes(-len(data) % 4)
            size = struct.pack(f"{order}I", len(body) + 12)
            return struct.pack(f"{order}I", code) + size + body + size

        out = [block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)]
        out += [block(1, "HxxIHHBxxxI", link, 0, 9, 1, digits, 0) for link in links]
        for at, (time, frame) in enumerate(packets):
            when = divmod(round(time * 10**digits), 2**32)
            interface, rest = at % len(links), (*when, len(frame), len(frame))
            heads = {6: ("5I", interface, *rest), 2: ("HH4I", interface, 0xFFFF, *rest), 3: ("I", len(frame))}
            out.append(block(kind, *heads[kind], data=frame))
        return b"".join(out)

    def stream(self, numbers, start=0.0, stamp=0, port=5004, clock=90_000, late=None, **header):
        """Packets sent every 20 ms by their numbers, and delayed by ``late[number]`` seconds."""
        return [
            (
                start + (n - numbers[0]) / 50 + (late or {}).get(n, 0),
                self.ip(self.rtp(n, stamp + (n - numbers[0]) * clock // 50, **header), port=port),
            )
            for n in numbers
        ]


@pytest.fixture(scope="session")
def build():
    return Build()


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read bytes, or a list of packets, as a capture."""
    path = tmp_path_factory.mktemp("captures") / "call.DAT"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else Build.pcap(content))
        return read_capture(path, **options)

    return read
