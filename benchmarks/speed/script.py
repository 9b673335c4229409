"""What trials are compared with: an FFmpeg script, and bare libavcodec."""

import resource
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import av
import imageio_ffmpeg

from harness.trial.cell import Cell

FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-y"]


def seconds(work: Callable[[], object]) -> float:
    """Processor time, with that of any program that is run."""

    def clock() -> float:
        programs = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + programs.ru_utime + programs.ru_stime

    start = clock()
    work()
    return clock() - start


class Script:
    """What people script today: an x264 stream of the same pictures, and one FFmpeg process a trial."""

    def __init__(self, cell: Cell, folder: Path) -> None:
        raw, self.stream = folder / "both.yuv", folder / "both.264"
        raw.write_bytes(b"".join(view.path.read_bytes() for view in cell.footage.views[:2]))
        width, height = cell.clip.size
        self.raw = ["-f", "rawvideo", "-s", f"{width}x{height}", "-r", str(2 * cell.clip.fps), "-i", str(raw)]
        for number in "12":
            rate = ["-b:v", f"{cell.target_kbps}k", "-pass", number, "-passlogfile", str(folder / "log")]
            subprocess.run([*FFMPEG, *self.raw, "-c:v", "libx264", *rate, self.stream], check=True)

    def trial(self) -> None:
        graph = "[0]setpts=N/TB[a];[1]setpts=N/TB,split[b][c];[a][b]psnr[d];[d][c]ssim"
        inputs = ["-threads", "1", "-i", self.stream, "-threads", "1", *self.raw]
        filters = ["-filter_complex_threads", "1", "-lavfi", graph, "-fps_mode", "passthrough"]
        subprocess.run([*FFMPEG, *inputs, *filters, "-threads", "1", "-f", "null", "-"], check=True)

    def floor(self) -> float:
        """The seconds that libavcodec takes over the stream, in this process."""
        with av.open(self.stream) as container:
            packets = [bytes(packet) for packet in container.demux() if packet.size]
        decoder = av.CodecContext.create("h264", "r")
        decoder.thread_count = 1
        return seconds(lambda: [len(decoder.decode(data and av.Packet(data))) for data in (*packets, None)])
