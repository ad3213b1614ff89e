"""The look-ahead against brute force, and what must hold of any optimal plan."""

import numpy as np
import pytest
from decision_tree import Tree
from riskbeam.kernels.advice.look_ahead import NO_DAY, People, Plans, look_ahead
from riskbeam.kernels.advice.outlook import outlook_of
from riskbeam.schemas.config import load_config

REPORTING = 0.4
SEEDS = *range(60), 159, 167  # the last two wait longest for their test


def plans_of(config, beliefs, contacts, held=0, is_case=False, first_test=0):
    """`beliefs` is [people, class, age - 1]."""
    count, outlook = len(beliefs), outlook_of(config, REPORTING, is_case)
    by_age = np.ascontiguousarray(beliefs[..., ::-1], np.float32)
    people = People(
        by_age,
        np.full(count, contacts, float),
        np.full(count, held, np.int32),
        np.full(count, config.advice.test_cost),
        np.full(count, first_test, np.int32),
    )
    plans = Plans.empty(count)
    look_ahead(outlook, people, np.arange(count), plans)
    return plans


def random_problem(seed, horizon, first_test=0):
    rng = np.random.default_rng(seed)
    asymptomatic, is_case = 0.3 * (seed % 2), seed % 5 == 4
    advice = {
        "test": "exact" if seed % 7 == 6 else "swab",
        "horizon": horizon,
        "result_days": seed % 3,
        "detectable_from": int(rng.integers(1, 4)),
        "infection_cost": 10.0,
        "isolation_cost": rng.uniform(0.5, 4),
        "test_cost": 10 ** rng.uniform(-2, 0.3),
        "case_days": 2,
    }
    config = {
        "disease": {
            "infectiousness": rng.uniform(0.01, 0.1, horizon + 1).tolist(),
            "still_infectious": sorted(rng.uniform(0.3, 1, horizon + 3).tolist(), reverse=True),
            "asymptomatic": asymptomatic,
        },
        "tests": {"swab": {"sensitivity": rng.uniform(0.4, 0.95, 4).tolist(), "specificity": 0.97}},
        "symptoms": {"incubation": rng.dirichlet(np.ones(4)).tolist()},
        "advice": advice,
    }
    belief = rng.dirichlet(np.ones(3 * (1 + seed % 2))) * 10 ** rng.uniform(-1.7, 0)
    belief = belief.reshape(-1, 3).astype(np.float32)
    contacts, held = rng.uniform(4, 15), int(rng.integers(3)) * is_case
    config = load_config(config)
    tree = Tree(config, REPORTING, belief.tolist(), contacts, horizon + 3, held, is_case)
    return tree, plans_of(config, belief[None], contacts, held, is_case, first_test)


@pytest.mark.parametrize(
    ("seed", "horizon"), [*((seed, 1 + seed % 4) for seed in SEEDS), (10, 7), (12, 7)]
)
def test_equals_brute_force(seed, horizon):
    tree, plans = random_problem(seed, horizon)
    least = tree.cost()
    assert plans.expected_cost[0] == pytest.approx(least, rel=1e-9)

    first = plans.test_day[0]
    as_advised = tree.cost(lambda day: (False, True) if day > first != NO_DAY else [day == first])
    assert as_advised == pytest.approx(least, rel=1e-9)

    value = tree.cost(lambda day: [False]) - tree.cost(lambda day: [day == 0], test_cost=0)
    assert plans.test_value[0] == pytest.approx(value, abs=1e-9)

    days = tree.isolation_days()
    expected = (days[0], days[-1] + 1) if days else (NO_DAY, NO_DAY)
    assert (plans.isolate_day[0], plans.release_day[0]) == expected


@pytest.mark.parametrize("seed", range(8))
def test_someone_who_cannot_be_tested_yet_gets_the_best_later_plan(seed):
    tree, plans = random_problem(seed, 4, first_test=2)
    least = tree.cost(lambda day: (False, True) if day >= 2 else [False])
    assert plans.expected_cost[0] == pytest.approx(least, rel=1e-9)


def test_finding_a_case_is_worth_the_transmissions_that_are_still_to_come():
    config = {
        "disease": {"infectiousness": [0.01, 0.02, 0.04], "still_infectious": [1.0, 1.0, 0.5]},
        "symptoms": {"incubation": [0.0, 0.0, 1.0]},
        "advice": {"result_days": 0, "detectable_from": 2, "tracing_prevents": 0.0},
    }
    plans = plans_of(load_config(config), 0.1 * np.eye(3)[:, None], 10)
    # By age: too early for the test; two days left; one. At age 3, some report and go home.
    to_come = np.array([1e-4 * (0.03 + 0.012), 0.9 * (0.02 + 0.012), 0.9 * 0.024])
    np.testing.assert_allclose(plans.find_value, 0.1 * 10 * 0.7 * 154 * to_come, rtol=1e-6)


def test_the_random_problems_call_for_every_kind_of_plan():
    problems = [random_problem(seed, 1 + seed % 4) for seed in SEEDS]
    assert {plans.test_day[0] for _, plans in problems} >= {NO_DAY, 0, 1, 2}
    assert {plans.isolate_day[0] for _, plans in problems} >= {NO_DAY, 0, 1}

    def needs_a_second_test(tree, plans):
        return plans.expected_cost[0] < tree.cost(lambda day: [day == plans.test_day[0]]) - 1e-6

    assert sum(needs_a_second_test(*problem) for problem in problems) >= 5


@pytest.fixture(scope="module")
def crowd():
    rng = np.random.default_rng(0)
    shapes = rng.dirichlet(np.full(14, 0.2), (3000, 1))
    return shapes * 10 ** rng.uniform(-4, 0, (3000, 1, 1))


def with_advice(**settings):
    return load_config({"advice": settings})


@pytest.mark.parametrize("result_days", [0, 1, 3])
def test_dearer_isolation_never_yields_more_of_it(crowd, result_days):
    costs = np.geomspace(0.01, 100, 13)
    every = [
        plans_of(with_advice(isolation_cost=float(cost), result_days=result_days), crowd, 12)
        for cost in costs
    ]
    isolates = np.array([plans.isolate_day == 0 for plans in every], int)
    assert (np.diff(isolates, axis=0) <= 0).all()
    assert isolates[0].mean() > 0.5 and not isolates[-1].any()
    assert (np.diff([plans.release_day for plans in every], axis=0) <= 0).all()
    # Over all test results too: the expected days of isolation are the slope of the least cost.
    days = np.diff([plans.expected_cost for plans in every], axis=0) / np.diff(costs)[:, None]
    assert (days > -1e-9).all() and (np.diff(days, axis=0) < 1e-7).all()


def test_dearer_tests_are_advised_for_fewer_people(crowd):
    costs = 0.01, 0.1, 1.0, 10.0, 1e4
    tested = np.array(
        [plans_of(with_advice(test_cost=cost), crowd, 12).test_day != NO_DAY for cost in costs], int
    )
    assert (np.diff(tested, axis=0) <= 0).all()
    assert tested[0].mean() > 0.5 and not tested[-1].any()


def test_a_longer_horizon_never_costs_more(crowd):
    costs = [plans_of(with_advice(horizon=days), crowd, 12).expected_cost for days in (1, 3, 7, 10)]
    assert (np.diff(costs, axis=0) < 1e-9).all() and (costs[2] < costs[0] - 0.1).any()


def test_an_immediate_negative_can_release(crowd):
    plans = plans_of(with_advice(result_days=0), crowd, 12)
    isolate, test = plans.isolate_day == 0, plans.test_day == 0
    assert (isolate & test & ~plans.isolate_if_negative).any()
    assert (plans.isolate_if_negative == isolate)[~test].all()
    slow = plans_of(with_advice(result_days=1), crowd, 12)
    assert (slow.isolate_if_negative == (slow.isolate_day == 0)).all()


def test_someone_who_cannot_be_infected_does_nothing_even_if_it_is_free():
    plans = plans_of(with_advice(test_cost=0.0, isolation_cost=0.0), np.zeros((1, 1, 5)), 12)
    assert [column[0] for column in plans] == [NO_DAY, NO_DAY, NO_DAY, False, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("reproduction", "infections"), [(0.0, 1), (0.5, 2), (0.8, 5), (0.99, 10), (1.0, 10), (3.0, 10)]
)
def test_the_cost_of_a_chain_is_bounded(reproduction, infections):
    settings = with_advice(infection_cost=7.0, reproduction=reproduction).advice
    assert settings.chain_cost == pytest.approx(7 * infections)


@pytest.mark.parametrize(
    "disease",
    [
        {"infectiousness": [0.0]},
        {"still_infectious": [0.0]},
        {"infectiousness": [1.0], "still_infectious": [1.0, 0.0]},
        {
            "infectiousness": {"curve": "constant", "value": 0.05},
            "still_infectious": {"curve": "geometric", "rate": 0.0},
        },
    ],
)
def test_extreme_diseases_give_finite_costs(crowd, disease):
    plans = plans_of(load_config({"disease": disease}), crowd[:50], 1e9)
    for column in (plans.expected_cost, plans.test_value):
        assert (np.isfinite(column) & (column >= 0)).all()
