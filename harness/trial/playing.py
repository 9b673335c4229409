"""Drawing and playing the trials of a cell, whether its scheme has feedback or not."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from harness.codec.decoder import RECONSTRUCTED_BYTES
from harness.plugins.configured import Link
from harness.tracks import TRACKS
from harness.trial.calling import Caller, plan_call
from harness.trial.cell import Cell
from harness.trial.memory import Memory
from harness.trial.network import Network
from harness.trial.receiving import Receiver, Viewing
from harness.trial.scoring import Scores, headlines
from harness.trial.sending import Sent, send
from harness.trial.weather import Forecast, Weather
from harness.video.spill import resident_bytes

Draw = TypeVar("Draw")
"""The luck of one trial: a `Delivery`, or for a scheme with feedback a `Weather`. Both have an identity."""

_BAD_DB = 3
_MOST_PLAYERS, _PLAYERS_BYTES = 12, (128 << 20) + RECONSTRUCTED_BYTES
_kept = threading.local()


class Dealer(Protocol[Draw]):
    """Draws the trials of a cell. It runs where the channel is, and what it draws goes to a worker."""

    def trial(self, number: int) -> Draw: ...

    def sides(self) -> list[Draw]: ...

    def ordeals(self) -> list[Draw]: ...

    def extent(self) -> tuple[int, int]: ...

    def columns(self, draw: Draw, /) -> Scores:
        """The columns of results.csv that are known without playing the trial."""


class Player(Protocol):
    """Plays what the cell's dealer drew."""

    memory: Memory

    def play(self, draw: Any, /) -> Scores: ...

    def watch(self, draw: Any, /) -> Viewing: ...


def rehearsals_of(cell: Cell, link: Link) -> list[Weather]:
    """What `prepare` needs to know of the channel."""
    return Forecast(cell, link).rehearsals() if cell.scheme.feedback else []


def prepare(cell: Cell, rehearsals: Sequence[Weather]) -> Sent:
    """The sender's work that all trials share."""
    return plan_call(replace(cell, metric=None), rehearsals) if cell.scheme.feedback else send(cell)


def dealer_of(cell: Cell, sent: Sent, link: Link, *, shared: bool) -> Dealer[Any]:
    return Forecast(cell, link) if cell.scheme.feedback else Network(cell, sent, link, shared=shared)


def player_of(cell: Cell, sent: Sent) -> Player:
    return Caller(cell, sent) if cell.scheme.feedback else Receiver(cell, sent)


def player_key(cell: Cell, sent: Sent) -> tuple[Any, ...]:
    """All that the scores depend on, beside the draws."""
    metric = cell.metric and cell.metric.identity
    if cell.scheme.feedback:
        return cell.sender_key, sent.details.get("qp"), metric
    return cell.receiver_key, sent.digest, metric


def play_trials(
    cell: Cell, sent: Sent, trials: Sequence[Draw], sides: Sequence[Any] = (), ordeals: Sequence[Draw] = ()
) -> dict[str, Any]:
    """The scores of a batch of ``trials``, those of the first one's ``frames``, and ``common`` columns.

    ``ordeals`` grow ever harsher, and are played only until one is clearly harmful.
    """
    player = _kept_player(cell, sent)
    track, play = TRACKS[cell.scheme.track], player.play
    scores = list(map(play, trials))
    frames, *_ = [score.pop("frames") for score in scores]
    side = list(map(player.psnr, sides)) if isinstance(player, Receiver) else []  # a call has none
    stress: Scores = {}
    for stress in map(play, ordeals):
        if stress[track.column] <= stress[f"central_{track.column}"] - _BAD_DB:
            break
    player.memory.end_batch()
    common = {"side_psnr": sum(side) / len(side) if side else None}
    common |= {f"stress_{name}": stress.get(name) for name in headlines(cell)}
    return {"trials": scores, "frames": frames, "common": common}


def _players() -> dict[tuple[Any, ...], Player]:
    """The cells played lately, the latest last. A cell's next batch or round needs no loss-free decoding."""
    players: dict[tuple[Any, ...], Player] = vars(_kept).setdefault("players", {})
    return players


def _kept_player(cell: Cell, sent: Sent) -> Player:
    key = player_key(cell, sent)
    if (player := _players().pop(key, None)) is None:
        forget_players()
        player = player_of(cell, sent)
    _players()[key] = player
    return player


def forget_players(keep: int = _MOST_PLAYERS) -> None:
    """Free the pictures of the cells played longest ago, until few enough are left and they are small."""
    players = _players()
    while players and (len(players) > keep or resident_bytes() > _PLAYERS_BYTES):
        del players[next(iter(players))]
