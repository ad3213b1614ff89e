"""The cheapest schedule of tests for each person, and the isolation that goes with it.

Each day costs the lesser of isolating and of the harm done at large, given the results so far.
Testing stops at a positive, so a policy is a schedule, followed for as long as results are
negative. No cost is negative, so a schedule that has already spent more than the best one costs
in all is not extended: most people's search ends before it begins.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, routine
from ..threads import over
from .outlook import CHANCE, HARM, UNTRACED, Outlook

NO_DAY = -1
_ROUNDING = 1e-12


class People(NamedTuple):
    by_age: np.ndarray  # [people, class, history] as in `Estimates`: the last is of age 1
    contacts: np.ndarray  # [people] the summed weight of a usual day
    held: np.ndarray  # [people] days of isolation that are due whatever the costs
    test_cost: np.ndarray  # [people]
    first_test: np.ndarray  # [people] the first day on which they can be tested


class Plans(NamedTuple):
    """By person. Days count from the day of the advice, and assume no new result or report."""

    test_day: np.ndarray
    isolate_day: np.ndarray
    release_day: np.ndarray
    isolate_if_negative: np.ndarray  # on day 0, after the advised test if its result is immediate
    expected_cost: np.ndarray
    test_value: np.ndarray  # what a test on day 0 would save, were it free and the only one
    isolation_value: np.ndarray  # what isolating on day 0 would save, were it free
    find_value: np.ndarray  # `test_value`, if isolation is free and is only for positives

    @classmethod
    def empty(cls, people: int) -> "Plans":
        kinds = np.int32, np.int32, np.int32, np.bool_, *[np.float64] * 4
        return cls._make(np.empty(people, kind) for kind in kinds)


class _Search(NamedTuple):
    """A queue of schedules whose results were all negative."""

    schedule: np.ndarray
    last_test: np.ndarray
    spent: np.ndarray  # on all tests, after all positives, and on the days before the last result
    forecast: np.ndarray  # [place in the queue, CHANCE/HARM/UNTRACED × day]
    positive: np.ndarray  # the forecast of the test in hand
    remaining: np.ndarray  # [day + 1] the cost from each day on, with no further test


class _Person(NamedTuple):
    belief: np.ndarray  # [state]
    contacts: float
    held: int
    test_cost: float
    first_test: int


def look_ahead(outlook: Outlook, people: People, rows: np.ndarray, plans: Plans) -> None:
    """Fill in `plans` for the people in `rows`."""
    over(len(rows), _look_ahead, outlook, people, rows, plans)


@routine
def _gather(by_age: np.ndarray, ages: int, belief: np.ndarray) -> None:
    classes, histories = by_age.shape
    for state in range(len(belief)):
        belief[state] = 0.0
    infected = 0.0
    for kind in range(classes):
        for age in range(1, histories + 1):
            belief[kind * ages + min(age, ages) - 1] += by_age[kind, histories - age]
            infected += by_age[kind, histories - age]
    belief[-1] = max(1 - infected, 0.0)


@routine
def _foresee(table: np.ndarray, belief: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(out)):
        out[at] = 0.0
    for state in range(len(belief)):
        weight, row = belief[state], table[state]
        if weight > 0:
            for at in range(len(out)):
                out[at] += weight * row[at]


@routine
def _options(
    outlook: Outlook, person: _Person, forecast: np.ndarray, day: int
) -> tuple[float, float]:
    """The cost of a day in isolation, and at large."""
    days = outlook.harm.shape[1]
    isolated = outlook.isolation_cost * forecast[CHANCE * days + day]
    return isolated, np.inf if day < person.held else person.contacts * forecast[HARM * days + day]


@routine
def _isolates(outlook: Outlook, person: _Person, forecast: np.ndarray, day: int) -> bool:
    isolated, at_large = _options(outlook, person, forecast, day)
    return isolated < at_large


@routine
def _cost_from(
    outlook: Outlook, person: _Person, forecast: np.ndarray, first: int, is_traced: bool
) -> float:
    days, total = outlook.harm.shape[1], 0.0
    for day in range(first, days):
        total += min(_options(outlook, person, forecast, day))
        total += 0.0 if is_traced else person.contacts * forecast[UNTRACED * days + day]
    return total


@routine
def _harm_from(outlook: Outlook, person: _Person, forecast: np.ndarray, first: int) -> float:
    """The cost of staying at large and untraced."""
    days, total = outlook.harm.shape[1], 0.0
    for day in range(first, days):
        total += forecast[HARM * days + day] + forecast[UNTRACED * days + day]
    return person.contacts * total


@routine
def _tabulate(outlook: Outlook, person: _Person, forecast: np.ndarray, out: np.ndarray) -> None:
    """`_cost_from` for every day, untraced."""
    days = outlook.harm.shape[1]
    out[days] = 0.0
    for day in range(days - 1, -1, -1):
        untraced = person.contacts * forecast[UNTRACED * days + day]
        out[day] = out[day + 1] + (min(_options(outlook, person, forecast, day)) + untraced)


@routine
def _split(
    outlook: Outlook, person: _Person, search: _Search, parent: int, day: int, child: int
) -> tuple[float, float]:
    """Test on `day`: the costs from the result on, after a positive and after a negative."""
    before, negative = search.forecast[parent], search.forecast[child]
    _foresee(outlook.forecast[search.schedule[parent] | 1 << day], person.belief, search.positive)
    for at in range(len(negative)):
        negative[at] = max(before[at] - search.positive[at], 0.0)
    known = day + outlook.result_days
    return (
        _cost_from(outlook, person, search.positive, known, True),
        _cost_from(outlook, person, negative, known, False),
    )


@routine
def _cheapest(outlook: Outlook, person: _Person, search: _Search) -> tuple[int, float]:
    """The best schedule and its cost. Ties go to fewer tests, and then to later ones."""
    best, least, remaining = 0, np.inf, search.remaining
    parent, queued = 0, 1
    while parent < queued:
        spent, last = search.spent[parent], search.last_test[parent]
        if spent < least:
            _tabulate(outlook, person, search.forecast[parent], remaining)
            start = last + outlook.result_days if parent else 0
            least = least if parent else remaining[0]
            for day in range(outlook.horizon - 1, max(start, last + 1, person.first_test) - 1, -1):
                cost = spent + remaining[start] - remaining[day + outlook.result_days]
                cost += person.test_cost * search.forecast[parent, day]
                if cost >= least:
                    continue
                if_positive, if_negative = _split(outlook, person, search, parent, day, queued)
                schedule, cost = search.schedule[parent] | 1 << day, cost + if_positive
                if cost + if_negative < least * (1 - _ROUNDING):
                    best, least = schedule, cost + if_negative
                search.schedule[queued], search.last_test[queued] = schedule, day
                search.spent[queued] = cost
                queued += 1
        parent += 1
    return best, least


@routine
def _after_report(outlook: Outlook, person: _Person, by_day: np.ndarray) -> float:
    """A report dates the infection, and leaves no test to take: no schedule changes this cost."""
    states, days = outlook.harm.shape
    for day in range(days):
        by_day[day] = 0.0
    for state in range(states):
        weight, harm, reported = person.belief[state], outlook.harm[state], outlook.reported[state]
        for day in range(days):
            at_large = person.contacts * harm[day]
            by_day[day] += weight * reported[day] * min(outlook.isolation_cost, at_large)
    total = 0.0
    for day in range(days):
        total += by_day[day]
    return total


@routine
def _plan(outlook: Outlook, person: _Person, search: _Search, plans: Plans, row: int) -> None:
    untested, negative = search.forecast[0], search.forecast[1]
    _foresee(outlook.forecast[0], person.belief, untested)
    first = release = NO_DAY
    for day in range(outlook.harm.shape[1]):
        if _isolates(outlook, person, untested, day):
            first, release = day if first == NO_DAY else first, day + 1
    plans.isolate_day[row], plans.release_day[row] = first, release
    harm, chance = untested[HARM * outlook.harm.shape[1]], untested[CHANCE * outlook.harm.shape[1]]
    plans.isolation_value[row] = person.contacts * harm / chance if chance > 0 else 0.0

    without = _cost_from(outlook, person, untested, outlook.result_days, False)
    if_positive, if_negative = _split(outlook, person, search, 0, 0, 1)
    value = without - if_positive - if_negative
    plans.test_value[row] = value if value > without * _ROUNDING else 0.0
    plans.find_value[row] = _harm_from(outlook, person, search.positive, outlook.result_days)
    despite_negative = _isolates(outlook, person, negative, 0)

    schedule, cost = _cheapest(outlook, person, search)
    plans.expected_cost[row] = cost + _after_report(outlook, person, search.remaining)
    plans.test_day[row] = NO_DAY
    for day in range(outlook.horizon - 1, -1, -1):
        if schedule >> day & 1:
            plans.test_day[row] = day
    knows_today = plans.test_day[row] == 0 and outlook.result_days == 0
    plans.isolate_if_negative[row] = despite_negative if knows_today else first == 0


@kernel
def _look_ahead(
    lo: int, hi: int, outlook: Outlook, people: People, rows: np.ndarray, plans: Plans
) -> None:
    schedules, states, width = outlook.forecast.shape
    search = _Search(
        np.zeros(schedules, np.int64),
        np.full(schedules, NO_DAY, np.int64),
        np.zeros(schedules),
        np.empty((schedules, width)),
        np.empty(width),
        np.empty(outlook.harm.shape[1] + 1),
    )
    _plan_each(outlook, people, rows[lo:hi], np.empty(states), search, plans)


@routine
def _plan_each(
    outlook: Outlook,
    people: People,
    rows: np.ndarray,
    belief: np.ndarray,
    search: _Search,
    plans: Plans,
) -> None:
    for row in rows:
        _gather(people.by_age[row], outlook.ages, belief)
        cost, first = people.test_cost[row], people.first_test[row]
        person = _Person(belief, people.contacts[row], people.held[row], cost, first)
        _plan(outlook, person, search, plans, row)
