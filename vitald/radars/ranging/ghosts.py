"""Tells a second person from the first one's echoes, sidelobes and other parts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from vitald.radars.ranging.likeness import Signature
from vitald.radars.ranging.tracks import Track

_SHORTEST_WINDOW_S = 8
_LONGEST_WINDOW_S = 20
# A track that is shown gives way only to one this much stronger, so that two do not take turns.
_INCUMBENCY = 4.0
# Shown for this long, it stays until it is found to be a copy, whatever else turns up.
_ESTABLISHED_S = 10
_ROOTED_S, _CHEST_M = 30, 0.35

# Evidence is a count of votes. A verdict needs a few, and a long-held one many to overturn it.
_DECIDING_VOTES = 3
_MOST_VOTES = 12
_SETTLED_VOTE_EVERY_S = 4
_SHARED_PULSE_VOTES = 3

# Correlations of the pulse. Two hearts at one rate can reach 0.6 for some seconds.
_SHARED_PULSE = 0.7
_SHARED_PULSE_IN_STEP = 0.55
_UNSHARED_PULSE = 0.25
# Two people at like rates keep step for a while, so a strong echo must match closely to be a copy.
# Most faint ones are copies, and noise and the room blur them, so there a loose match is enough.
_STRONG_DB, _CLOSE_MATCH = -10.0, 0.8
_FAINT_DB, _LOOSE_MATCH = -20.0, 0.35
# Fading lowers the likeness of activity by about this much against that of the breath.
_ACTIVITY_SLACK = 0.2
# Sway can make it fade far more, but then a copy matches as no second person does.
_PERFECT_MATCH = 0.96
# Within this distance it is likelier to be the same body, which matches itself less well.
_ARM_M, _SAME_BODY_MATCH = 0.45, 0.5


@dataclass
class _Evidence:
    votes: int = 0
    apart: bool | None = None
    wait_s: int = 0

    def add(self, votes: int) -> None:
        self.votes = min(max(self.votes + votes, -_MOST_VOTES), _MOST_VOTES)
        if abs(self.votes) >= _DECIDING_VOTES:
            self.apart = self.votes > 0
        confirmed = self.apart is not None and votes != 0 and self.apart == (votes > 0)
        if confirmed and abs(self.votes) == _MOST_VOTES:
            self.wait_s = _SETTLED_VOTE_EVERY_S - 1


class GhostFilter:
    """Shows a track only once it has been seen to move unlike each stronger one."""

    def __init__(self, signature: Callable[[Track, int], Signature]) -> None:
        """`signature` describes the given number of a track's latest seconds."""
        self._signature = signature
        self._evidence: dict[frozenset[Track], _Evidence] = {}

    def step(self, tracks: list[Track]) -> list[Track]:
        """The tracks that are things of their own, strong and near ones first."""
        earlier, self._evidence = self._evidence, {}
        shown: list[Track] = []
        for track in sorted(tracks, key=_claim, reverse=True):
            hidden = False
            for host in shown:
                if not host.is_active and (track.shown_s or not track.quiet_s):
                    continue  # What keeps still casts no moving echo.
                pair = frozenset((host, track))
                evidence = self._evidence[pair] = earlier.get(pair) or _Evidence()
                self._gather(evidence, host, track)
                if evidence.apart is False and _hands_over(track, host):
                    # The same person shows better elsewhere now, and takes their id along.
                    host.id, track.id, host.shown_s = track.id, host.id, track.shown_s
                established = evidence.apart is None and track.shown_s >= _ESTABLISHED_S
                if not (evidence.apart or established):
                    hidden = True
                    break
            track.shown_s = 0 if hidden else track.shown_s + 1
            if not hidden:
                shown.append(track)
        return shown

    def _gather(self, evidence: _Evidence, host: Track, track: Track) -> None:
        window_s = min(track.steady_s, host.active_s, _LONGEST_WINDOW_S)
        if evidence.wait_s:
            evidence.wait_s -= 1
        elif window_s >= _SHORTEST_WINDOW_S and not track.quiet_s:
            signatures = self._signature(host, window_s), self._signature(track, window_s)
            votes = _vote(*signatures, _match_needed(host, track))
            # Sleepers fall into step, so where the angles differ only a shared pulse marks a copy.
            evidence.add(1 if votes > -_SHARED_PULSE_VOTES and host.is_resolved(track) else votes)


def _hands_over(copy: Track, host: Track) -> bool:
    """Not from afar once it has settled: a wrong verdict would give one person another's id."""
    may_move = copy.shown_s < _ROOTED_S or copy.gap_m(host) < _CHEST_M
    return copy.shown_s > host.shown_s and may_move and not copy.is_abreast(host)


def _claim(track: Track) -> float:
    """Of two that move alike, the stronger and nearer one is the direct echo."""
    return track.strength * (_INCUMBENCY if track.shown_s else 1) / max(track.distance_m, 0.5) ** 2


def _match_needed(host: Track, track: Track) -> float:
    """The likeness above which `track` is a copy of `host`."""
    level_db = 10 * math.log10(max(track.strength / host.strength, 1e-9))
    share = min(max((level_db - _FAINT_DB) / (_STRONG_DB - _FAINT_DB), 0), 1)
    match = _LOOSE_MATCH + share * (_CLOSE_MATCH - _LOOSE_MATCH)
    near = host.gap_m(track) < _ARM_M
    return min(match, _SAME_BODY_MATCH) if near else match


def _vote(host: Signature, other: Signature, match: float) -> int:
    """Positive for two things, negative for one, and zero if this stretch cannot tell."""
    breath, activity, pulse = host.likeness(other)
    if pulse < _UNSHARED_PULSE and other.is_beating:
        if host.is_beating:
            return 1
        # The host may be the belly of this chest, or a curtain that happens to keep step.
        match = _CLOSE_MATCH
    in_step = activity > match - _ACTIVITY_SLACK or breath > _PERFECT_MATCH
    if pulse > (_SHARED_PULSE_IN_STEP if in_step else _SHARED_PULSE):
        return -_SHARED_PULSE_VOTES
    if in_step and breath > match:
        return -1
    unlike = breath < match or activity < match - 2 * _ACTIVITY_SLACK
    restless_together = in_step and activity > _LOOSE_MATCH
    return int(unlike and other.is_orderly and not restless_together)
