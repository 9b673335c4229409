"""Trials a second on one core, beside an FFmpeg script and beside bare libavcodec."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import av
import imageio_ffmpeg
from figures import Figure

from harness import decode_video, encode_video
from harness.experiment.options import Experiment
from harness.experiment.planning import Plan, make_plan
from harness.trial.cell import Cell
from harness.trial.network import Network
from harness.trial.playing import forget_players, play_trials
from harness.trial.sending import send
from schemes.anchors import Sdc

TRIALS = 100
FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-y"]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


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


def trial_seconds(plan: Plan, cell: Cell) -> float:
    """A whole trial: drawing losses, recovering, scoring, and its share of the loss-free decoding."""
    sent = send(cell)
    network = Network(cell, sent, plan.links[cell.trace], shared=False)
    play_trials(cell, sent, [network.trial(TRIALS + n) for n in range(3)])  # loads the compiled code
    forget_players()

    def play() -> None:
        deliveries = [network.trial(n) for n in range(TRIALS)]
        play_trials(cell, sent, deliveries)
        for delivery in deliveries:
            network.columns(delivery)

    return seconds(play) / TRIALS


def measure(sequence: str) -> Iterator[Figure]:
    plan = make_plan(Experiment.of(sequences=sequence, size="640x480", traces="q15-3pct"))
    rate = plan.rates[sequence]["stereo"][1]
    cells = [cell for cell in plan.cells if cell.scheme.track == "stereo" and cell.target_kbps == rate]
    pictures = 2 * cells[0].clip.frames
    with tempfile.TemporaryDirectory() as folder:
        script = Script(cells[0], Path(folder))
        baseline = statistics.median(seconds(script.trial) for _ in range(9))
        yield Figure(
            f"A trial of the FFmpeg script, {pictures} pictures at {rate} kbit/s", 1000 * baseline, "ms"
        )

        job = cells[0].job()
        structure = Sdc().structure(job.clip)
        qp = job.search_qp(lambda qp: sum(map(len, encode_video(job.source, structure, qp).payloads())))
        payloads = encode_video(job.source, structure, qp).payloads()
        rounds = [
            (script.floor(), seconds(lambda: decode_video(structure, job.clip.size, payloads)))
            for _ in range(41)
        ]
    floor = statistics.median(floor for floor, _ in rounds)
    ratio = statistics.median(ours / floor for floor, ours in rounds)
    yield Figure("Decoding a picture in libavcodec (the floor)", 1000 * floor / pictures, "ms")
    yield Figure("Decoding a picture of sdc, over the floor", ratio, "x", at_most=1.15)

    speeds = []
    for cell in cells:
        speeds.append(baseline / trial_seconds(plan, cell))
        target = {"sdc": 1.5, "uep-raptor": 8}.get(cell.scheme.name)
        yield Figure(
            f"Trials of {cell.scheme.name}, over the script's speed", speeds[-1], "x", at_least=target
        )
    yield Figure("Geometric mean of the stereo schemes", statistics.geometric_mean(speeds), "x", at_least=3)
