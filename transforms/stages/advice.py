"""A shard's table of advice, for the day after the job's date."""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...kernels.advice.ages import inferred_ages
from ...kernels.advice.contacts import usual_contacts
from ...kernels.advice.look_ahead import NO_DAY, People, Plans
from ...kernels.advice.outlook import outlook_of
from ...kernels.advice.prices import Planner
from ...kernels.methods.base import Day
from ...kernels.methods.bp import reporting_of
from ...kernels.observations import NEVER
from ...kernels.ragged import Arrays
from ...schemas.config import Config
from ...schemas.errors import InputError
from ...schemas.state_arrays import POSITIVE_DAY, REPORT_DAY
from ...schemas.tables import ADVICE, LEFT_OUT
from ...schemas.vocabulary import EXACT
from ..steps.facts import Facts
from .advice_budgets import ISOLATION, TEST, bidding, budgets_of, priced, warnings
from .advice_value import best_tests, values
from .base import ShardResults, Stage

_SCORE_ONLY = ("ct", "random")
_EPOCH = dt.date(1970, 1, 1).toordinal()
_DISPROVED = 0.01  # a positive whose chance of being infected is below this is not held
_REPORT_LASTS = 28  # days; after that it is no sign of the present infection
_COLUMN = {ISOLATION: "isolate", TEST: "test"}
_PEOPLE, _IS_CASE = [f"work.advice_{name}" for name in People._fields], "work.advice_is_case"


class Advice(Stage):
    tables, needs_ages = ("advice",), True

    def check(self, method: str, config: Config) -> None:
        if method in _SCORE_ONLY:
            raise InputError(
                f"advice weighs costs by the probability of infection, and method {method} gives "
                "only a score; use bp, mf or dmp, or go without --advice and [advice]"
            )
        kinds = [EXACT, *(kind for kind, test in config.tests.items() if test.detects == "current")]
        if config.advice.test not in kinds:
            raise InputError(
                f"advice.test: expected a test for a current infection ({', '.join(kinds)}), "
                f"not {config.advice.test!r}"
            )

    def rounds(self, config: Config) -> int:
        return max(len(budgets_of(config)), int(config.advice.ranking == "value"))

    def step(
        self,
        day: Day,
        work: Mapping[str, np.ndarray],
        results: Callable[[], ShardResults],
        turn: int,
    ) -> Arrays:
        if turn:
            return bidding(_planner(day, work), day, work, turn)
        found, usual = results(), usual_contacts(day, work)
        arrays = _people(found, usual)
        planner = _planner(day, arrays)
        if day.config.advice.ranking == "value":
            arrays |= best_tests(planner, found, usual)
        if budgets_of(day.config):
            arrays |= bidding(planner, day, work, turn)
        return arrays

    def finish(self, config: Config, results: ShardResults) -> dict[str, Any]:
        day, work, budgets = results.day, results.work, budgets_of(config)
        people = work if self.rounds(config) else _people(results, usual_contacts(day, work))
        planner, prices = priced(_planner(day, people), day, work, len(budgets))
        plans = planner.plans()
        if config.advice.ranking == "value":
            results.priority = values(planner, day, work)
            plans = plans._replace(test_value=results.priority)
        table = _table(day, plans, results.tables["marginals"]["person"])
        results.tables["advice"] = table
        advised = {it: int(np.count_nonzero(table[column])) for it, column in _COLUMN.items()}
        results.figures |= {f"advised_to_{_COLUMN[it]}": count for it, count in advised.items()}
        return {"people": day.people, "advised": advised, "budgets": budgets, "prices": prices}

    def conclude(self, notes: list[Any], facts: Facts) -> tuple[Facts, dict[str, Any]]:
        people, budgets = sum(note["people"] for note in notes), notes[0]["budgets"]
        advised = {it: sum(int(note["advised"][it]) for note in notes) for it in _COLUMN}
        record = {f"{it}_budget": budgets.get(it) for it in _COLUMN}
        record |= {f"{it}_price": price for it, price in notes[0]["prices"].items()}
        return facts, {"advice": record | {"warnings": warnings(advised, budgets, people)}}


STAGE = Advice()


def _table(day: Day, plans: Plans, person: pa.ChunkedArray) -> pa.Table:
    def dates(days: np.ndarray) -> pa.Array:
        return pa.array(days + np.int32(day.ordinal + 1 - _EPOCH), pa.date32(), mask=days == NO_DAY)

    columns = {
        "person": person,
        "isolate": plans.isolate_day == 0,
        "test": plans.test_day == 0,
        "test_date": dates(plans.test_day),
        "release_date": dates(plans.release_day),
        "expected_cost": plans.expected_cost,
        "isolate_date": dates(plans.isolate_day),
        "isolate_if_negative": plans.isolate_if_negative,
        "test_value": plans.test_value,
    }
    return pa.table(columns).select(ADVICE.names)


def _people(results: ShardResults, usual: np.ndarray) -> Arrays:
    """What the plans need to know of each person, under names that last between rounds."""
    day, work, estimates = results.day, results.work, results.estimates
    config, settings, by_age = day.config, day.config.advice, estimates.by_age
    if by_age is None:
        by_age = inferred_ages(day, work, estimates.columns["p_s"], estimates.columns["p_i"])
    positive_on, reported_on = work[POSITIVE_DAY], work[REPORT_DAY]

    def left_out_as(*rules: str) -> np.ndarray:
        return np.isin(results.left_out, [LEFT_OUT.index(rule) for rule in rules])

    positives, held = np.flatnonzero(positive_on != NEVER), np.zeros(day.people, np.int32)
    positives = positives[by_age[positives].sum(axis=(1, 2)) >= _DISPROVED]
    held[positives] = np.maximum(positive_on[positives] + settings.case_days - day.number, 0)
    is_case = (reported_on != NEVER) & (reported_on > day.number - _REPORT_LASTS)
    if config.symptoms.background:  # the symptoms may be of something else
        is_case &= estimates.columns["p_s"] < 0.5
    is_case |= left_out_as("case")

    is_here = ~left_out_as("left", "off_roster")
    contacts = np.maximum(usual, settings.least_contacts) * is_here
    cost = np.full(day.people, float(settings.test_cost))
    first_test = left_out_as("awaiting").astype(np.int32)
    first_test[left_out_as("declined", "away")] = settings.horizon
    people = People(by_age, contacts, held, cost, first_test)
    return dict(zip(_PEOPLE, people, strict=True)) | {_IS_CASE: is_case}


def _planner(day: Day, arrays: Mapping[str, np.ndarray]) -> Planner:
    others, cases = (outlook_of(day.config, reporting_of(day).share, it) for it in (False, True))
    people = People._make(arrays[name] for name in _PEOPLE)
    return Planner(people, arrays[_IS_CASE], (others, cases))
