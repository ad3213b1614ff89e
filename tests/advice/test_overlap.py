"""Housemates' tests, in a list by value."""

import numpy as np
import pytest
from riskbeam.kernels.advice.contacts import Housemates
from riskbeam.kernels.advice.overlap import found_through, signs_of
from riskbeam.schemas.config import load_config
from riskbeam.transforms.stages import advice_value
from small_cases import Case

METHODS = "bp", "mf", "dmp"
CASE, EXPOSED, HOUSEMATE, ALONE = range(4)


@pytest.mark.parametrize("weight, detectable_from", [(0.5, 1), (2.0, 1), (2.0, 3)])
def test_the_overlap_is_near_that_of_simulated_couples(weight, detectable_from):
    days, couples, by_age = 8, 400_000, [0.02, 0.05, 0.1, 0.1, 0.05, 0.02, 0.01, 0.01]
    config = load_config(
        {"disease": {"infectiousness": by_age}, "advice": {"detectable_from": detectable_from}}
    )
    random, age = np.random.default_rng(0), np.zeros((2, couples), int)
    for _ in range(days):
        risk = weight * np.array([0, *by_age])[age[::-1]] + [[0.006], [0.002]]
        age += (age > 0) | (random.random(age.shape) < risk)
    beliefs = np.stack([np.bincount(it, minlength=days + 1)[:0:-1] / couples for it in age])
    signs, both_ways = signs_of(beliefs[:, None], config), np.arange(2)
    pairs = Housemates(both_ways, both_ways[::-1], np.full(2, weight))
    found = found_through(pairs, signs, signs.at(pairs.other), 2)
    seen = age >= detectable_from
    ratio = found / (seen.all(axis=0).sum() / seen.sum(axis=1))
    assert ((ratio > 0.9) & (ratio < 1.25)).all()


def couple(at_home=range(8), seen=(), tests=1000):
    """EXPOSED met the case on day 1, and lives with HOUSEMATE. ALONE met the case only briefly."""
    contacts = [(1, CASE, EXPOSED, 3.0, False), (1, CASE, ALONE, 0.5, False)]
    contacts += [(day, EXPOSED, HOUSEMATE, 2.0, False) for day in at_home]
    case = [(3, CASE, "symptom_onset", "positive"), (3, CASE, "exact", "I")]
    config = {"advice": {"ranking": "value", "detectable_from": 1}, "ranking": {"tests": tests}}
    return Case(4, 8, contacts, [*case, *seen], config)


def kept(case, method, monkeypatch, **options):
    """The share of each person's value that the overlap leaves."""

    def values():
        return case.track(method, **options)[-1].advice.sort("person")["test_value"].to_numpy()

    overlapping = values()
    with monkeypatch.context() as patch:
        patch.setattr(advice_value, "found_through", lambda *_: 0.0)
        return overlapping / values()


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_only_the_lower_of_two_housemates_loses_value(method, shards, monkeypatch):
    shares = kept(couple(), method, monkeypatch, shards=shards)
    assert shares[[CASE, EXPOSED, ALONE]].tolist() == [1, 1, 1]
    assert 0.5 <= shares[HOUSEMATE] < 0.8


@pytest.mark.parametrize(
    "case",
    [
        couple(at_home=[0, 1, 2, 3, 4, 6, 7]),
        couple(seen=[(7, EXPOSED, "exact", "I")]),
        couple(tests=0),
    ],
    ids=["a day apart", "a known case", "nobody is listed"],
)
def test_nothing_is_lost_unless_a_housemate_is_on_the_list(case, monkeypatch):
    assert kept(case, "bp", monkeypatch).tolist() == [1, 1, 1, 1]
