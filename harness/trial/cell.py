"""A cell: one scheme on one sequence and channel at one rate."""

from dataclasses import dataclass

from harness.codec.rate import Ladder
from harness.plugins.configured import ConfiguredScheme
from harness.plugins.job import Job
from harness.plugins.loss_model import GilbertElliott
from harness.storage import cache
from harness.storage.fingerprint import fingerprint, harness_digest
from harness.storage.memo import shortcuts_allowed
from harness.tracks import clip_of, source_of
from harness.video.clip import Clip
from harness.video.footage import Footage


@dataclass(frozen=True, kw_only=True)
class Cell:
    """All that a worker needs. Of the trace it holds only the model: losses are drawn by the runner."""

    footage: Footage
    scheme: ConfiguredScheme
    trace: str
    channel: GilbertElliott
    target_kbps: float
    header_bytes: int
    seed: int
    switch_period: int
    ladder: Ladder

    @property
    def labels(self) -> dict[str, str | float]:
        """The columns that name this cell in the results."""
        return {
            "sequence": self.footage.name,
            "scheme": self.scheme.spec,
            "trace": self.trace,
            "target_kbps": self.target_kbps,
        }

    @property
    def curve(self) -> tuple[str | float, ...]:
        """What the cells of one rate-distortion curve have in common."""
        return tuple(value for name, value in self.labels.items() if name != "target_kbps")

    @property
    def clip(self) -> Clip:
        return clip_of(self.scheme.track, self.footage, self.switch_period)

    def job(self) -> Job:
        return Job(
            clip=self.clip,
            source=source_of(self.scheme.track, self.footage),
            channel=self.channel,
            target_kbps=self.target_kbps,
            header_bytes=self.header_bytes,
            seed=self.seed,
            _ladder=self.ladder,
        )

    @property
    def receiver_key(self) -> str:
        """A hash of all that decoding and scoring depend on, beside the packets."""
        setting = self.footage.digest, self.switch_period, shortcuts_allowed()
        return cache.key_of(harness_digest(), self.scheme.identity, setting)

    @property
    def sender_key(self) -> str:
        """A hash of all that the packets depend on."""
        job = fingerprint(self.channel), float(self.target_kbps), self.header_bytes, self.seed
        return cache.key_of(self.receiver_key, job)
