"""Who wins, outright and at each level of delay."""

import math

import numpy as np

from reports.content.wording import listing, plus_minus, share
from reports.ranking import Ranking
from reports.standing import Contest, standings

MOST_NAMED = 3  # of the schemes in a tie


def verdict(contest: Contest) -> list[str]:
    """Who wins and whether the lead is real, then who does with less delay. Nothing without a contest."""
    ranking, metric = contest.ranking, contest.ranking.metric
    if len(ranking.scores) < 2:
        return []
    rows = {row.scheme: row for row in standings(contest)}
    best, second, *_ = ranking.scores
    lead = ranking.lead(best, second)
    amount = metric.amount(plus_minus(lead, metric.digits))
    if ties := _ties(ranking, best):
        outright = f"No clear winner: {best} {'; it '.join(ties)}."
    elif math.isnan(lead.low):
        outright = f"{best} leads {second} by {amount}, but one trial cannot show that this is real."
    else:
        outright = f"{best} wins: {amount} over {second}."
    if premium := rows[best].premium:
        outright += f" {best} sends up to {share(premium)} of its bytes without loss."
    if contest.parts[0].condition.deadline_ms is not None:
        return [outright]
    levels = ranking.best_by_delay({scheme: row.delay_ms for scheme, row in rows.items()})
    within = [f"{delay:.0f} ms: {_named(schemes, ' = ')}" for delay, schemes in levels.items()]
    return [outright, f"Best within {'; '.join(within)}."] if within else [outright]


def winner(contest: Contest) -> str:
    """The verdict in a few words."""
    ranking = contest.ranking
    if len(ranking.scores) < 2:
        return next((f"only {spec} is ranked." for spec in ranking.scores), "no scheme is ranked.")
    best, *others = ranking.scores
    if (names := leaders(contest, " = ")) != best:
        return f"no clear winner: {names}."
    lead = ranking.lead(best, others[0])
    amount = ranking.metric.amount(plus_minus(lead, ranking.metric.digits))
    return f"{best} {'leads in one trial' if math.isnan(lead.low) else 'wins'}: {amount} over {others[0]}."


def leaders(contest: Contest, joint: str) -> str:
    """The best scheme, and those that it does not beat."""
    ranking = contest.ranking
    best = next(iter(ranking.scores), "")
    return _named([spec for spec in ranking.scores if not ranking.beats(best, spec)], joint)


def _ties(ranking: Ranking, best: str) -> list[str]:
    """A clause for each way in which the best scheme fails to beat others."""
    metric = ranking.metric
    kinds: dict[str, list[str]] = {}
    for other, draws in ranking.scores.items():
        if other != best and not ranking.beats(best, other):
            if np.allclose(ranking.scores[best], draws, rtol=0, atol=1e-9, equal_nan=True):
                kind = "equals {} in every trial"
            elif ranking.lead(best, other).low <= 0:
                kind = "is within noise of {}"
            else:
                kind = f"leads {{}} by under {metric.amount(metric.resolution)}, the rate search's resolution"
            kinds.setdefault(kind, []).append(other)
    return [kind.format(_named(others)) for kind, others in kinds.items()]


def _named(schemes: list[str], joint: str = "") -> str:
    if len(schemes) > MOST_NAMED:
        schemes = [*schemes[: MOST_NAMED - 1], f"{len(schemes) - MOST_NAMED + 1} others"]
    return joint.join(schemes) if joint else listing(schemes)
