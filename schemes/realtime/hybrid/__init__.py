"""Our own scheme: the deadline is spent on resending, parity and B pictures, by expected distortion."""

from harness import Job, Port, Scheme, hookimpl, param
from schemes.realtime.hybrid.receiver import Receiver
from schemes.realtime.hybrid.sender import Sender

__all__ = ["Hybrid"]


class Hybrid(Scheme):
    """Resending, parity and B pictures, in the mix with the least expected distortion (ours)."""

    name = "hybrid"

    period: int | None = param(
        None, "frames from one P frame to the next; by default what pays", at_least=1, at_most=32
    )

    @hookimpl
    def sender(self, job: Job, port: Port, qp: float) -> Sender:
        return Sender(job, port, qp, self.period)

    @hookimpl
    def receiver(self, port: Port) -> Receiver:
        return Receiver(port)
