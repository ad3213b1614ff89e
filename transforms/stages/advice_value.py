"""A list by value. Shards show each other their best tests, since housemates' tests overlap."""

from collections.abc import Mapping

import numpy as np

from ...kernels.advice.contacts import counted_contacts, housemates
from ...kernels.advice.overlap import Signs, found_through, signs_of
from ...kernels.advice.prices import Planner
from ...kernels.eligibility.order import best_first, ties
from ...kernels.eligibility.rules import LISTED
from ...kernels.methods.base import Day, from_all, to_all
from ...kernels.ragged import Arrays
from ...schemas.state_arrays import PERSON_KEY
from .base import ShardResults

_ALONE = "work.value_alone"
_BEST = [f"value_{name}" for name in ("position", "alone", "tie", *Signs._fields)]


def _ties(day: Day, work: Mapping[str, np.ndarray]) -> np.ndarray:
    return ties(work[PERSON_KEY], day.config.ranking.seed, day.ordinal)


def best_tests(planner: Planner, results: ShardResults, usual: np.ndarray) -> Arrays:
    """The value of each test as if it were the only one, and this shard's best for every shard."""
    day, work, people = results.day, results.work, planner.people
    counted = counted_contacts(day, work, usual) * (people.contacts > 0)
    alone, tie = planner.changed(contacts=counted).untested().plans().find_value, _ties(day, work)
    rows = np.flatnonzero(results.left_out == LISTED)
    rows = rows[best_first(alone[rows], tie[rows], day.config.ranking.tests)]
    signs = signs_of(people.by_age[rows], day.config)
    best = rows + day.bounds[day.shard], alone[rows], tie[rows], *signs
    return {_ALONE: alone} | dict(zip(map(to_all, _BEST), best, strict=True))


def values(planner: Planner, day: Day, work: Mapping[str, np.ndarray]) -> np.ndarray:
    """By person: what their test adds to those of their housemates who are higher on the list."""
    position, value, tie, *signs = (work[from_all(name)] for name in _BEST)
    best = best_first(value, tie, day.config.ranking.tests)
    best = best[np.argsort(position[best])]

    pairs, alone = housemates(day, work), work[_ALONE]
    pairs = pairs.where(np.isin(pairs.other, position[best]))
    other = best[np.searchsorted(position[best], pairs.other)]
    own_value, own_tie = alone[pairs.person], _ties(day, work)[pairs.person]
    is_higher = (value[other] > own_value) | (value[other] == own_value) & (tie[other] < own_tie)
    pairs, theirs = pairs.where(is_higher), Signs(*signs).at(other[is_higher])

    own = signs_of(planner.people.by_age[pairs.person], day.config)
    found = found_through(pairs, own, theirs, day.people)
    return alone * (1 - day.config.advice.tracing_prevents * found)
