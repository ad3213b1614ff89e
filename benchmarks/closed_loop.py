"""Read the studies' figures from the folder of a finished `riskbeam experiment`.

    python benchmarks/closed_loop.py containment DIR
    python benchmarks/closed_loop.py delay DIR [--shares 0.02 0.05]
    python benchmarks/closed_loop.py ratio DIR

An outbreak is contained when, on its trial's last day, nobody infected is out of quarantine.

A delay is in days, against tracing with the same seed. `delay_at_N` compares the first days with
N people infected at once; `>` marks a trial that never had so many. `lag` is how long before the
trial's last day tracing had already had as many infections in all.

A ratio is of the people ever infected, against the experiment's first method on the same seeds.
Its 95% interval is from resampling the seeds.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
from riskbeam.cli.terminal import print_table
from scipy.stats import bootstrap

TRIAL = "setting", "method", "seed"


def containment(curves: pl.DataFrame) -> pl.DataFrame:
    last = curves.group_by(TRIAL, maintain_order=True).last()
    return last.group_by("setting", "method", maintain_order=True).agg(
        seeds=pl.len(),
        contained=(pl.col("infected_at_large") == 0).sum(),
        ever_infected=pl.col("cumulative").cast(pl.String).str.join("/"),
        last_day=pl.col("day").cast(pl.String).str.join("/"),
    )


def first_day(curve: pl.DataFrame, column: str, level: int) -> int | None:
    days = curve.filter(pl.col(column) >= level)["day"]
    return days[0] if len(days) else None


def delay(curves: pl.DataFrame, shares: list[float]) -> pl.DataFrame:
    trials, rows = curves.partition_by(TRIAL, as_dict=True), []
    for (setting, method, seed), curve in trials.items():
        tracing = trials.get((setting, "ct", seed))
        if tracing is None:
            raise SystemExit(f"seed {seed} has no finished trial of ct to compare with")
        last = curve.row(-1, named=True)
        row = {"setting": setting, "method": method, "seed": seed}
        row |= {"ever_infected": last["cumulative"], "peak": curve["infected"].max()}
        row["at_large"] = last["infected_at_large"]
        for share in shares:
            level = round(share * (last["susceptible"] + last["cumulative"]))
            ours, theirs = (first_day(each, "infected", level) for each in (curve, tracing))
            if theirs is None:
                row[f"delay_at_{level}"] = "-"
            else:
                days = f">{last['day'] - theirs}" if ours is None else str(ours - theirs)
                row[f"delay_at_{level}"] = days
        matched = first_day(tracing, "cumulative", last["cumulative"])
        rows.append(row | {"lag": "-" if matched is None else str(last["day"] - matched)})
    return pl.DataFrame(rows)


def ratio(curves: pl.DataFrame) -> pl.DataFrame:
    def of_sums(ours: np.ndarray, first: np.ndarray) -> float:
        return ours.sum() / first.sum()

    last, rows = curves.group_by(TRIAL, maintain_order=True).last(), []
    first = last.filter(method=last["method"][0]).select("setting", "seed", first="cumulative")
    paired = last.join(first, ["setting", "seed"], maintain_order="left")
    for (setting, method), seeds in paired.partition_by(TRIAL[:2], as_dict=True).items():
        counts = seeds["cumulative"].to_numpy(), seeds["first"].to_numpy()
        ends = bootstrap(counts, of_sums, paired=True, method="percentile", rng=0)
        low, high = ends.confidence_interval
        row = {"setting": setting, "method": method, "seeds": len(seeds)}
        row |= {"ever_infected": f"{counts[0].mean():.0f}", "fewer_on": np.less(*counts).sum()}
        rows.append(row | {"ratio": f"{of_sums(*counts):.2f} ({low:.2f} to {high:.2f})"})
    return pl.DataFrame(rows)


def main() -> None:
    figures = {"containment": containment, "ratio": ratio}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=[*figures, "delay"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.01, 0.02, 0.05])
    options = parser.parse_args()
    curves = pl.read_parquet(options.folder / "curves.parquet")
    is_delay = options.figure == "delay"
    table = delay(curves, options.shares) if is_delay else figures[options.figure](curves)
    if not any(table["setting"]):
        table = table.drop("setting")
    print_table(table.columns, table.rows())


if __name__ == "__main__":
    main()
