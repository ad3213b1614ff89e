"""Figure 1 of Baker et al. 2020 in the authors' own loop, beside `riskbeam experiment`.

    riskbeam experiment geometric-50k --out DIR
    python benchmarks/geometric_peer.py DIR --methods random ct mf
    python benchmarks/geometric_peer.py DIR --methods bp --sweeps 3 0 --last-day 40

It needs the `scenario`, `ranking` and `bp_ranking` of sibyl-team/sir_inference, at its commit
01106ff, to be importable, with `sib` of the same month. Their loop is set up as in their notebook,
on our contacts and from our state on day 10, and draws its own infections from then on. The table
gives the people ever infected. What their loop prints goes to standard error.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import polars as pl
from riskbeam.cli.terminal import print_table
from riskbeam.scenarios.experiments.plan import Trial, load_plan
from riskbeam.scenarios.worlds.chance import Chance
from riskbeam.scenarios.worlds.outbreak import build_world, start_epidemic
from scipy.sparse import csr_matrix

SHOWN_DAYS = [20, 30, 40, 50, 99]
# A day's sweeps without damping, and then with it. To save time, cut the second to none: a few
# damped sweeps leave part of the first beliefs, in which a third of people are infected.
THEIR_SWEEPS = [20, 20]
THEIR_RANKINGS = {
    "random": ("random", {}),
    "ct": ("tracing", {"tau": 5}),
    "mf": ("backtrack", {"algo": "MF", "init": "all_S", "tau": 5, "delta": 15}),
}


class Finished(Exception):
    """Leaves their loop before it builds its large tables of every day's scores."""


def their_model(trial: Trial) -> SimpleNamespace:
    settings, chance = trial.settings, Chance(trial.seed)
    world, start = build_world(settings.world, chance), settings.testing.start_day
    epidemic = start_epidemic(world, settings.world.patients_zero, settings.disease, chance)
    for day in range(start):
        epidemic.spread(day, world.contacts(day))
    people = world.population.size

    def transmissions() -> Iterator[csr_matrix]:
        for met in map(world.contacts, range(start, settings.days)):
            rates = np.full(len(met.a), settings.disease.transmission)
            one_way = csr_matrix((rates, (met.a, met.b)), (people, people))
            yield one_way + one_way.T

    return SimpleNamespace(
        N=people,
        x_pos=np.zeros(people),
        y_pos=np.zeros(people),
        initial_states=epidemic.state(start),
        recover_probas=np.full(people, settings.disease.recovery),
        transmissions=list(transmissions()),
    )


def their_ranking(trial: Trial, sweeps: list[int]) -> dict[str, Any]:
    from ranking import RANKINGS

    if trial.method in THEIR_RANKINGS:
        name, options = THEIR_RANKINGS[trial.method]
        return {"ranking": RANKINGS[name], **options}

    import sib
    from bp_ranking import bp_ranker_class

    settings, seed_probability = trial.settings, trial.config.disease.seed_probability
    recovery = sib.Exponential(mu=np.log1p(settings.disease.recovery))
    priors = sib.Params(prob_r=recovery, pseed=seed_probability, psus=0.55, pautoinf=1e-10)
    ranker = bp_ranker_class(
        priors, window_length=21, maxit0=sweeps[0], maxit1=sweeps[1], memory_decay=1e-5, tau=10
    )
    ranker.init(settings.world.people, settings.days)
    return {"ranking": ranker.step_scenario}


def their_curve(trial: Trial, sweeps: list[int], last_day: int) -> dict[int, int]:
    """Ever infected, by day from the start of testing."""
    from scenario import Scenario

    model, start = their_model(trial), trial.settings.testing.start_day
    days, disease = last_day + 1 - start, trial.settings.disease

    class Lean(Scenario):
        def update(self, t: int) -> None:
            super().update(t)
            if t + 1 == days:
                raise Finished

    reports = {"p_symptomatic": disease.reporting, "tau": disease.report_after}
    tests = {"n_ranking": trial.settings.testing.budget, **reports}
    with suppress(Finished), redirect_stdout(sys.stderr):
        ranking = their_ranking(trial, sweeps)
        loop = Lean(model, trial.seed, ranking, tests, {"quarantine_time": days})
        loop.run(days)
    return dict(enumerate((loop.states > 0).sum(axis=1).tolist(), start))


def main() -> None:
    methods = [*THEIR_RANKINGS, "bp"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--sweeps", type=int, nargs=2, default=THEIR_SWEEPS)
    parser.add_argument("--last-day", type=int, choices=SHOWN_DAYS, default=SHOWN_DAYS[-1])
    options = parser.parse_args()
    curves = pl.read_parquet(options.folder / "curves.parquet")
    try:
        import scenario  # noqa: F401
    except ImportError as error:
        raise SystemExit(f"the authors' loop cannot be imported: {error}") from None
    rows = []
    for trial in load_plan("geometric-50k").trials:
        ours = curves.filter(method=trial.method, seed=trial.seed)["cumulative"]
        if trial.method in options.methods and len(ours):
            theirs = their_curve(trial, options.sweeps, options.last_day)
            shown = [day for day in SHOWN_DAYS if day in theirs]
            rows += [(trial.method, trial.seed, day, ours[day], theirs[day]) for day in shown]
    print_table(["method", "seed", "day", "ours", "theirs"], sorted(rows))


if __name__ == "__main__":
    main()
