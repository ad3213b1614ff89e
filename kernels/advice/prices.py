"""Meet budgets by raising the prices of isolation and of tests.

Each person bids the highest price at which their cheapest plan still isolates, or tests, on day 0.
The highest bids are served, and the highest that is not sets the price for the whole plan. A bid
depends on its person alone, so a shard need only show the others its best.
"""

from typing import NamedTuple

import numpy as np

from .look_ahead import People, Plans, look_ahead
from .outlook import Outlook

NO_BID = -1.0
_HALVINGS = 12  # of the logarithm of a bid, which is then known to 0.4% at worst
_WIDEST = 1e6  # the ratio of the highest price that is tried to the lowest
_MARGIN = 1 + 1e-9  # above rounding, so that whoever bids just the price is priced out


class Planner(NamedTuple):
    people: People
    is_case: np.ndarray
    outlooks: tuple[Outlook, Outlook]  # for others, and for known cases

    def plans(self, rows: np.ndarray | None = None) -> Plans:
        """Only `rows` are filled in, if they are given."""
        plans = Plans.empty(len(self.is_case))
        rows = np.arange(len(self.is_case)) if rows is None else rows
        for known, outlook in enumerate(self.outlooks):
            look_ahead(outlook, self.people, rows[self.is_case[rows] == known], plans)
        return plans

    def changed(self, **fields: np.ndarray) -> "Planner":
        return self._replace(people=self.people._replace(**fields))

    def untested(self) -> "Planner":
        """With no schedule of tests to search."""
        return self.changed(first_test=np.full_like(self.people.first_test, 2**30))


class Bids(NamedTuple):
    amount: np.ndarray
    tie: np.ndarray  # unique; the lower is served first

    def best(self, budget: int) -> "Bids":
        """In order: those that the budget could serve, and one more."""
        rows = np.flatnonzero(self.amount > NO_BID)
        rows = rows[np.lexsort((self.tie[rows], -self.amount[rows]))][: budget + 1]
        return Bids(self.amount[rows], self.tie[rows])

    def served(self, everyones: "Bids", budget: int) -> tuple[float, np.ndarray] | None:
        """The price, and which of these bids are served. None if the budget is enough for all."""
        best = everyones.best(budget)
        if len(best.amount) <= budget:
            return None
        price, tie = best.amount[-1], best.tie[-1]
        return float(price), (self.amount > price) | (self.amount == price) & (self.tie < tie)


def isolation_bids(planner: Planner) -> np.ndarray:
    """Those who are held whatever the costs make none."""
    untested = planner.untested().plans()
    chooses = (untested.isolate_day == 0) & (planner.people.held == 0)
    return np.where(chooses, untested.isolation_value, NO_BID)


def with_isolation_at(
    planner: Planner, price: float, bids: np.ndarray, served: np.ndarray
) -> Planner:
    others, cases = (it._replace(isolation_cost=price * _MARGIN) for it in planner.outlooks)
    just_served = served & (bids <= price * _MARGIN**2)
    held = np.maximum(planner.people.held, just_served, dtype=np.int32)
    return planner._replace(outlooks=(others, cases)).changed(held=held)


def bids_for_tests(planner: Planner, budget: int) -> np.ndarray:
    """By bisection, which stops for those who are out of the race.

    A bid can pass the worth of a lone test, since whoever falls ill first does not pay.
    """
    plans, cost = planner.plans(), planner.people.test_cost.copy()
    rows = np.flatnonzero(plans.test_day == 0)
    low, high = np.full(len(cost), NO_BID), np.maximum(2 * plans.test_value, cost)
    low[rows] = cost[rows]
    for _ in range(_HALVINGS):
        if len(rows) > budget + 1:
            rows = rows[high[rows] >= np.partition(low[rows], -budget - 1)[-budget - 1]]
        cost[rows] = np.sqrt(np.maximum(low[rows], high[rows] / _WIDEST) * high[rows])
        tests = planner.changed(test_cost=cost).plans(rows).test_day[rows] == 0
        low[rows[tests]], high[rows[~tests]] = cost[rows[tests]], cost[rows[~tests]]
    return low


def with_tests_at(planner: Planner, price: float, served: np.ndarray) -> Planner:
    people = planner.people
    first_test = np.maximum(people.first_test, ~served, dtype=np.int32)
    return planner.changed(test_cost=np.full_like(people.test_cost, price), first_test=first_test)
