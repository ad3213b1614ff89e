"""How much contact each person has on a usual day, from the days that a method stores."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...schemas.state_arrays import (
    DAY_FIRST,
    DAY_NEIGHBOR,
    DAY_WEIGHT,
    PAIR_FIRST,
    PAIR_NEIGHBOR,
    SLOT_DAY,
    SLOT_FIRST,
    SLOT_WEIGHT,
    numbered,
)
from ..bp.messages import weight_of
from ..bp.precision import widened
from ..jit import kernel, routine
from ..methods.base import Day
from ..places.crowds import Crowds
from ..ragged import owners
from ..threads import over

_TYPICAL, _TYPICAL_AWAY = 14.0, 10.0  # a day's contact weight: in all, and away from home


class Housemates(NamedTuple):
    """A row for each person's side of a pair."""

    person: np.ndarray  # in this shard
    other: np.ndarray  # in the whole population
    weight: np.ndarray  # of a mean day

    def where(self, rows: np.ndarray) -> "Housemates":
        return Housemates._make(column[rows] for column in self)


def usual_contacts(day: Day, work: Mapping[str, np.ndarray]) -> np.ndarray:
    """The mean summed weight of a person's busier days: those at or above their own mean.

    The plain mean would sink during isolation, and so argue for ending it.
    """
    days, usual = _stored_days(day, work), np.zeros(day.people)
    totals = np.zeros((len(days), day.people), np.float32)
    if SLOT_WEIGHT in work:
        slots = work[PAIR_FIRST], work[SLOT_FIRST], work[SLOT_DAY], work[SLOT_WEIGHT]
        over(slots[0], _from_slots, *slots, totals)
    else:
        for number, total in zip(days, totals, strict=True):
            first, weight = work[DAY_FIRST.format(number)], work[DAY_WEIGHT.format(number)]
            over(first, _add_up, first, weight, total)
    if (crowds := Crowds.stored(work)) is not None:
        weight = (crowds.members.reach * crowds.multiplier(day.config)).astype(np.float32)
        np.add.at(totals, (crowds.days - days[0], crowds.members.person), weight)
    if days:
        over(day.people, _from_totals, totals, usual)
    return usual


def counted_contacts(day: Day, work: Mapping[str, np.ndarray], usual: np.ndarray) -> np.ndarray:
    """What takes the place of `usual` in a list by value. A typical person's is unchanged.

    Contacts at home go on in isolation. The rest count by their square root: a busy person is
    often at risk and so often tested, and today's test gains only the days until their next.
    """
    settings = day.config.advice
    least = settings.least_contacts * settings.isolation_prevents
    at_home = housemates(day, work)
    away = usual - np.bincount(at_home.person, at_home.weight, day.people)
    return _TYPICAL * np.sqrt(np.maximum(away, least) / _TYPICAL_AWAY)


def _stored_days(day: Day, work: Mapping[str, np.ndarray]) -> list[int]:
    if SLOT_WEIGHT in work:
        return list(range(max(day.number + 1 - day.config.bp.window, 0), day.number + 1))
    return sorted(number for (number,) in numbered(DAY_FIRST, work))


def housemates(day: Day, work: Mapping[str, np.ndarray]) -> Housemates:
    """Those who met on every stored day, with no day off."""
    days = _stored_days(day, work)
    if len(days) < 2:
        return Housemates(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    if SLOT_WEIGHT in work:
        first = work[SLOT_FIRST]
        pairs = np.flatnonzero(np.diff(first) == len(days))
        person = np.searchsorted(work[PAIR_FIRST], pairs, "right") - 1
        other = work[PAIR_NEIGHBOR][pairs]
        slots = first[pairs, None] + np.arange(len(days))
        weight = widened(work[SLOT_WEIGHT][slots.ravel()]).reshape(slots.shape).sum(axis=1)
    else:
        pairs, weight = _pairs_on(days[0], work)
        for number in days[1:]:
            met, more = _pairs_on(number, work)
            pairs, before, again = np.intersect1d(pairs, met, True, return_indices=True)
            weight = weight[before] + more[again]
        person, other = np.divmod(pairs, 2**32)
    return Housemates(person, other, weight / len(days))


def _pairs_on(number: int, work: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    person = owners(work[DAY_FIRST.format(number)]).astype(np.int64)
    return person << 32 | work[DAY_NEIGHBOR.format(number)], work[DAY_WEIGHT.format(number)]


@routine
def _busier_mean(totals: np.ndarray) -> float:
    mean = busy = count = 0.0
    for total in totals:
        mean += total
    mean /= len(totals)
    for total in totals:
        is_busy = total >= mean * (1 - 1e-6)
        busy, count = busy + total * is_busy, count + is_busy
    return busy / count


@kernel
def _from_slots(
    lo: int,
    hi: int,
    first_pair: np.ndarray,
    first_slot: np.ndarray,
    day: np.ndarray,
    weight: np.ndarray,
    totals: np.ndarray,
) -> None:
    for person in range(lo, hi):
        begin, end = first_slot[first_pair[person]], first_slot[first_pair[person + 1]]
        for slot in range(np.uint64(begin), np.uint64(end)):
            totals[np.uint8(day[slot] - 1), person] += weight_of(weight, slot)


@kernel
def _add_up(lo: int, hi: int, first: np.ndarray, weight: np.ndarray, totals: np.ndarray) -> None:
    for person in range(lo, hi):
        total = 0.0
        for at in range(np.uint64(first[person]), np.uint64(first[person + 1])):
            total += weight[at]
        totals[person] = total


@kernel
def _from_totals(lo: int, hi: int, totals: np.ndarray, usual: np.ndarray) -> None:
    for person in range(lo, hi):
        usual[person] = _busier_mean(totals[:, person])
