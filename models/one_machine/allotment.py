"""How `bnb` divides its time. It follows what has paid so far on the instance at hand."""

from typing import NamedTuple

from qualrun.heuristics.one_machine.prefix.finishing import TRACKED

_EARLY = 3_000_000  # units of work; most small instances are proved sooner than this
_FEW, _AT_FIRST = 10, 300_000  # so few candidates have so few subsets that, for this work, prices do not pay
_PATIENCE = 200_000_000  # once subsets take this long a proof is unlikely, and a better schedule is worth more
_FAR = 0.35  # of a typical gain; the subsets seldom close a wider gap
_NEAR = 0.06  # a narrower gap is a few passes of the tightening, so the proof itself is worth the time
_CLOSE = 0.999  # of the overhead; above this only a proof is news, and a higher bound is not


class Allotment(NamedTuple):
    """Parts of a round, which add up to 1."""

    search: float
    prices: float
    proof: float
    tightening: float
    counts: float = 0.0


class Standing(NamedTuple):
    """A run so far. The savings are the best schedule's and the two bounds'."""

    work: int
    stuck: int  # the recent work in which the proof decided no subset
    candidates: int
    members: int  # of the best prefix
    typical_gain: float
    closeness: float  # bound / overhead
    saving: int
    by_subsets: int
    by_counts: int | None  # None where the batch counts take no part

    @property
    def gap(self) -> float:
        """What the subsets have still to close, in typical gains."""
        return (self.by_subsets - self.saving) / (self.typical_gain or 1)


def allotment_of(standing: Standing) -> Allotment:
    """The batch counts get most of a round if theirs is the better bound and the subsets are too large or slow."""
    if standing.by_counts is None:
        return _among_subsets(standing)
    leading, large = standing.by_counts <= standing.by_subsets, standing.members > TRACKED
    if leading and large:
        if standing.by_counts - standing.saving > standing.typical_gain and standing.work > 10 * _EARLY:
            return Allotment(0.84, 0.02, 0.01, 0.01, 0.12)  # a gap of a whole family is mostly the schedule's
        return Allotment(0.2, 0.02, 0.02, 0.01, 0.75)
    far = standing.gap > _FAR and standing.work > 10 * _EARLY
    if leading and (far or standing.stuck > _PATIENCE):
        return Allotment(0.38, 0.01, 0.03, 0.03, 0.55)
    counts = 0.7 if large and standing.work < _EARLY else 0.3 if standing.work < _EARLY // 2 else 0.08
    search, prices, proof, tightening, _ = ((1 - counts) * part for part in _among_subsets(standing))
    return Allotment(search, prices, proof, tightening, counts)


def _among_subsets(standing: Standing) -> Allotment:
    if standing.members > TRACKED + 4:  # the finishing-order bound sees too little of such a prefix
        return Allotment(0.7, 0.2, 0.05, 0.05)
    if standing.members > TRACKED:
        return Allotment(0.45, 0.15, 0.35, 0.05)
    if standing.candidates <= _FEW and standing.work < _AT_FIRST:
        return Allotment(0.1, 0.0, 0.9, 0.0)
    if standing.work < _EARLY // 3:  # the proof of a small instance finds its best prefix by itself
        return Allotment(0.15, 0.15, 0.7, 0.0)
    if standing.work < _EARLY:
        return Allotment(0.35, 0.15, 0.5, 0.0)
    if standing.stuck > (10 * _EARLY if standing.gap > _FAR else _PATIENCE):
        return Allotment(0.35, 0.01, 0.54, 0.1) if standing.gap < _NEAR else Allotment(0.55, 0.01, 0.03, 0.41)
    if standing.closeness > _CLOSE:
        return Allotment(0.12, 0.02, 0.83, 0.03)
    return Allotment(0.2, 0.03, 0.57, 0.2)
