"""Figure 1 of Baker et al. 2020 at its full size, beside the curves that the authors published.

    riskbeam experiment geometric-500k --out DIR
    python benchmarks/geometric_published.py DIR THEIR_CSV_FOLDER

Their curves are the folder `csv` of sibyl-team/sir_inference, at its commit 01106ff. Their seeds
are not ours, so each cell has one side's three counts of people ever infected, from the least.
"""

import argparse
from pathlib import Path

import polars as pl
from riskbeam.cli.terminal import print_table

SHOWN_DAYS = [30, 50, 70, 99]
THEIR_FIRST_DAY = 10
THEIR_NAMES = {"random": "rnd", "ct": "trac_t5", "mf": "MF_t5_d15", "bp": "bp5_no_tau"}


def their_curves(folder: Path, method: str) -> pl.DataFrame:
    pattern = f"Proximity_N500*_pz200_*_obs1500_{THEIR_NAMES[method]}.csv"
    curves = [pl.read_csv(path, separator="\t") for path in folder.glob(pattern)]
    if not curves:
        raise SystemExit(f"{folder} has no {pattern}")
    day, ever = pl.int_range(pl.len()) + THEIR_FIRST_DAY, pl.col("I") + pl.col("R")
    return pl.concat(curve.select(day=day, cumulative=ever) for curve in curves)


def cell(curves: pl.DataFrame, day: int) -> str:
    return " / ".join(f"{count:,}" for count in curves.filter(day=day)["cumulative"].sort())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("theirs", type=Path)
    options, rows = parser.parse_args(), []
    curves = pl.read_parquet(options.folder / "curves.parquet")
    for method in THEIR_NAMES:
        sides = curves.filter(method=method), their_curves(options.theirs, method)
        rows += [(method, day, *(cell(side, day) for side in sides)) for day in SHOWN_DAYS]
    print_table(["method", "day", "ours", "theirs"], rows)


if __name__ == "__main__":
    main()
