"""What a test loses when a housemate is tested on the same day.

If one of two has infected the other, either's positive leads to both. So the better of their tests
keeps its value, and the other keeps what tracing would not give.
"""

from typing import NamedTuple

import numpy as np

from ...schemas.config import Config
from .. import curves
from .contacts import Housemates


class Signs(NamedTuple):
    """Of an infection that tomorrow's test could see, by person."""

    chance: np.ndarray
    shed: np.ndarray  # given one: its hazard to a daily weight of 1, early enough to be seen too

    def at(self, rows: np.ndarray) -> "Signs":
        return Signs(self.chance[rows], self.shed[rows])


def signs_of(by_age: np.ndarray, config: Config) -> Signs:
    """`by_age` is as in `Estimates`."""
    disease, (people, classes, oldest) = config.disease, by_age.shape
    hazard = curves.infectiousness(disease.infectiousness, oldest + 1).cumsum()
    chance, shed, first = np.zeros(people), np.zeros(people), config.advice.detectable_from
    for kind, strength in enumerate([1.0, disease.asymptomatic_infectiousness][:classes]):
        for age in range(first, oldest + 1):
            chance += by_age[:, kind, -age]
            shed += by_age[:, kind, -age] * (strength * hazard[age - first])
    return Signs(chance, np.divide(shed, chance, np.zeros(people), where=chance > 0))


def found_through(pairs: Housemates, own: Signs, theirs: Signs, people: int) -> np.ndarray:
    """By person: the chance, if they are infected, that a housemate's test shows the same chain.

    `own` and `theirs` have a row for each of `pairs`. It is up to a quarter too high, since an
    infection from the other counts as if it could pass back.
    """
    both = sum(-it.chance * np.expm1(-pairs.weight * it.shed) for it in (own, theirs))
    both = np.minimum(both, np.minimum(own.chance, theirs.chance))
    missed = np.ones(people)
    shared = np.divide(both, own.chance, np.zeros(len(both)), where=own.chance > 0)
    np.multiply.at(missed, pairs.person, 1 - shared)
    return 1 - missed
