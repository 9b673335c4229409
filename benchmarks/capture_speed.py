"""Measure the speed and the memory of reading a capture of a million RTP packets (Linux and macOS).

    python benchmarks/capture_speed.py

Each capture is written to the temporary folder (up to 1.3 GB) and read in a fresh process. The time is CPU
time, with scapy's import; the memory is the peak of that whole process.
"""

import multiprocessing
import random
import resource
import struct
import sys
import tempfile
import time
from pathlib import Path

from traces import read_capture

PACKETS = 1_000_000
HEADS = {
    "pcap": struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 1),
    "pcapng": struct.pack("<3IHHqI2IHH2I", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28, 1, 20, 1, 0, 0, 20),
}


def write(path: Path, form: str, payload: int) -> int:
    """Write Ethernet, IPv4, UDP and RTP at 1,000 packets a second, and return how many were lost (3%)."""
    ip = struct.pack(">BxH4xBB2x8B", 0x45, 40 + payload, 64, 17, 192, 0, 2, 1, 192, 0, 2, 2)
    below = bytes(12) + b"\x08\0" + ip + struct.pack(">4H", 5004, 5006, 20 + payload, 0)
    rng, number = random.Random(0), -1
    with path.open("wb") as file:
        file.write(HEADS[form])
        for _ in range(PACKETS):
            number += 1
            while number and rng.random() < 0.03:
                number += 1
            frame = below + struct.pack(">BBHII", 0x80, 96, number % 2**16, 90 * number, 1) + bytes(payload)
            lengths = len(frame), len(frame)
            if form == "pcap":
                file.write(struct.pack("<4I", *divmod(1000 * number, 10**6), *lengths) + frame)
            else:
                frame += bytes(-len(frame) % 4)
                head = struct.pack("<7I", 6, len(frame) + 32, 0, *divmod(1000 * number, 2**32), *lengths)
                file.write(head + frame + head[4:8])
    return number + 1 - PACKETS


def measure(path: Path) -> tuple[int, float, float]:
    """The packets lost, the seconds taken and the peak memory in MB."""
    start = time.process_time()
    lost = read_capture(path).trace.lost
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return lost, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    print("Form    Payload  File (MB)  Packets a second  Peak memory (MB)")
    for form in HEADS:
        for payload in (100, 1200):
            with (
                tempfile.TemporaryDirectory() as folder,
                multiprocessing.get_context("spawn").Pool(1) as pool,
            ):
                path = Path(folder, "call")
                expected = write(path, form, payload)
                lost, seconds, peak = pool.apply(measure, (path,))
                if lost != expected:
                    sys.exit(f"{lost} packets were read as lost, and {expected} were.")
                size = path.stat().st_size / 1e6
                print(f"{form:6}  {payload:7}  {size:9.0f}  {PACKETS / seconds:16,.0f}  {peak:16.0f}")


if __name__ == "__main__":
    main()
