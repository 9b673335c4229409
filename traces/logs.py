"""What tools print: ping and EvalVid, which tell of each packet, and iperf and getStats, which do not."""

import re

import numpy as np

from traces.reading import Reading
from traces.sequence import MAX_DROPOUT, read_sequence_numbers, unwrapped
from traces.trace import TraceError, check_length

_HEAD = 2**14
_SUMMARIES = re.compile(r'Lost/Total|"(lost_packets|packetsLost|packetsReceived)"\s*:|\d-\s*[\d.]+ +sec\b')
_EVALVID = re.compile(r"(?m)^[ \t]*[\d.]+[ \t]+id[ \t]+(\d{1,15})[ \t]+udp[ \t]+\d+[ \t]*$")
_PING = re.compile(r"(?m)^PING6?[ (].*$")
_REPLY = re.compile(r"(?<!\S)(\S+)[:,] (?:icmp_[sr]eq|seq)=(\d{1,9}) (?:ttl|hlim)=")
_TOTALS = re.compile(r"(?m)^(\d{1,9}) packets transmitted, (\d{1,9}) (?:packets )?received")
_WINDOWS = re.compile(r"(?m)^Pinging .*:[ \t]*$|[=<]\d+ ?ms TTL=\d+|^Reply from .*: time[=<]")
_TIMED = re.compile(r":.*[=<]\d+ ?ms\b")
_FAILED = re.compile(r"(?i)timed out|unreachable|fail|expired")
_ONE_RUN = "It holds several runs of ping, or replies of several hosts. Keep one run to one host."


def summaries(evidence: str) -> TraceError:
    """The refusal of statistics over intervals."""
    return TraceError(
        f"{evidence} Totals over time, as iperf and getStats give, do not say which packets were lost. Give "
        "a capture or a row for each packet, or put your loss rate in a model such as iid:loss=2%."
    )


def read_log(text: str) -> Reading | None:
    """The losses in a tool's output, or None if the text is none."""
    head = re.sub(r"(?m)^#.*", "", re.sub(r"\r\n?", "\n", text[:_HEAD]))
    if _SUMMARIES.search(head):
        raise summaries("It reports on intervals.")
    if re.search(r"[:,] (icmp_[sr]eq|seq)=\d+ (ttl|hlim)=|icmp_seq[= ]\d+ ?[A-Z\n]", head) or _TOTALS.search(
        head
    ):
        read = _read_ping
    elif _WINDOWS.search(head):
        read = _read_windows_ping
    elif _EVALVID.search(head):
        read = _read_evalvid
    else:
        return None
    return read(re.sub(r"(?m)^#.*", "", re.sub(r"\r\n?", "\n", text)))


def _read_ping(text: str) -> Reading:
    """Linux counts from 1, BSD and BusyBox from 0. The heading and the totals show the losses at the ends."""
    headings, totals = _PING.findall(text), _TOTALS.findall(text)
    replies = _REPLY.findall(text)
    if len(headings) > 1 or len(totals) > 1 or len({host for host, _ in replies}) > 1:
        raise TraceError(_ONE_RUN)
    if not replies:
        raise TraceError("It lists no reply to a ping. Ping a host that answers, without -q or -f.")
    places = unwrapped(np.array([int(number) for _, number in replies]))
    if np.any(np.diff(places) < -MAX_DROPOUT):
        raise TraceError(_ONE_RUN)
    failed = [int(n) for n in re.findall(r"icmp_seq[= ](\d{1,9})\b(?! (?:ttl|hlim)=)", text)]
    first = int(places.min())
    if headings:
        first = min(first, 0 if re.search(r"^PING6\(|: \d+ data bytes", headings[0]) else 1)
    if places.max() < 2**15:  # so that no number has wrapped
        first, last = min([first, *failed]), max([int(places.max()), *failed])
    else:
        last = int(places.max())
    packets = max(last - first + 1, int(totals[0][0]) if totals else 0)
    check_length(packets)
    losses = np.ones(packets, np.bool_)
    losses[places - first] = False
    if totals and (arrived := int(np.count_nonzero(~losses))) != int(totals[0][1]):
        raise _disagrees(arrived, int(totals[0][1]))
    return Reading(losses, "ping's round trips", fixed=True)


def _read_windows_ping(text: str) -> Reading:
    """Windows numbers nothing, and prints a line for each request between two that end in a colon."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    timed = [at for at, line in enumerate(lines) if _TIMED.search(line[:300])]
    if not timed:
        raise TraceError("It lists no reply to a ping. Ping a host that answers.")
    colons = [at for at, line in enumerate(lines) if line.endswith(":")]
    start = max((at + 1 for at in colons if at < timed[0]), default=0)
    end = min((at for at in colons if at > timed[0]), default=len(lines))
    if timed[-1] > end:
        raise TraceError(_ONE_RUN)
    losses = ~np.isin(np.arange(start, end), timed)
    totals = [int(count) for count in re.findall(r"= ?(\d{1,9})", "".join(lines[end + 1 : end + 2]))]
    if not totals:
        for at in np.flatnonzero(losses) + start:
            if not _FAILED.search(lines[at]):
                raise TraceError(f"Its line {lines[at][:30]!r} is no reply and no failure. Remove it.")
    elif totals[0] not in (len(losses), len(losses) + 1):  # one may have been under way at the end
        raise _disagrees(len(losses), totals[0])
    return Reading(losses, "ping's round trips", fixed=True)


def _disagrees(listed: int, total: int) -> TraceError:
    return TraceError(
        f"Its lines tell of {listed:,} packets and its totals of {total:,}. Give all of ping's output, or "
        "remove the totals."
    )


def _read_evalvid(text: str) -> Reading:
    if stray := _EVALVID.sub("", text).strip():
        line = stray.partition("\n")[0].strip()[:30]
        raise TraceError(f"Its line {line!r} is not like the others. Correct it, or start it with #.")
    numbers = np.array(list(map(int, _EVALVID.findall(text))))
    no_gap = "Nothing is missing from this dump. Check that it is the receiver's and not the sender's."
    reading = read_sequence_numbers(numbers, "EvalVid dump")
    return reading if reading.ones.any() else read_sequence_numbers(numbers, "EvalVid dump", no_gap)
