"""Times a join from a DataFrame beside the command's, and beside GeoPandas.

    python join.py target/release/retrodb target/tmp/fleet-1000000.rdb

The table is geographic, and each of its lifespans ends. Each event lies near a stored point, at a
random time. Every side opens the file anew, and the best of three rounds counts.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

import retrodb

ROUNDS = 3
GEOPANDAS_SAMPLE = 200
# Mercator keeps angles, so nearby points nearly always keep their order of distance.
MERCATOR = 3857


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def invent_events(fixes: gpd.GeoDataFrame, count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    places = fixes.get_coordinates().to_numpy()[rng.integers(len(fixes), size=count)]
    lon, lat = (places + rng.uniform(-0.05, 0.05, places.shape)).round(5).T
    first, last = fixes["from"].min(), fixes["from"].max()
    offsets = rng.integers(int((last - first).total_seconds()), size=count)
    return pd.DataFrame({"lon": lon, "lat": lat, "time": first + pd.to_timedelta(offsets, "s")})


def nearest_in_geopandas(fixes: gpd.GeoDataFrame, events: pd.DataFrame) -> list[str]:
    """Its spatial join knows no time, so each time gets the fixes that are alive then."""
    points = gpd.points_from_xy(events["lon"], events["lat"], crs=4326)
    placed = gpd.GeoDataFrame(events, geometry=points).to_crs(MERCATOR)
    joined = pd.concat(
        group.sjoin_nearest(fixes[(fixes["from"] <= time) & (time < fixes["to"])], how="left")
        for time, group in placed.groupby("time")
    )
    return list(joined.groupby(level=0)["key"].first())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="an optimized build of retrodb")
    parser.add_argument("database")
    parser.add_argument("--events", type=int, default=1_000_000)
    options = parser.parse_args()

    def run(verb: str, *words: str | Path) -> None:
        line = [options.command, verb, options.database, *words]
        subprocess.run(line, check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        exported, given, joined = (Path(folder, x) for x in ("t.parquet", "in.csv", "out.csv"))
        run("export", "--output", exported)
        fixes = gpd.read_parquet(exported)
        events = invent_events(fixes, options.events)
        events.to_csv(given, index=False)

        def in_python() -> pa.Table:
            with retrodb.open(options.database, read_only=True) as db:
                return pa.table(db.table().join(events))

        def in_rust() -> None:
            run("join", given, "--output", joined)

        in_rust()
        keys = in_python()["match_key"].to_pandas()
        if keys.tolist() != pd.read_csv(joined, dtype=str)["match_key"].tolist():
            raise SystemExit("Python and the command disagree")
        rounds = [(seconds(in_rust), seconds(in_python)) for _ in range(ROUNDS)]
    rust, python = (min(side) for side in zip(*rounds, strict=True))

    fixes, sample = fixes.to_crs(MERCATOR), events.head(GEOPANDAS_SAMPLE)
    same = (keys.head(len(sample)) == nearest_in_geopandas(fixes, sample)).sum()
    theirs = seconds(lambda: nearest_in_geopandas(fixes, sample)) * len(events) / len(sample)
    print(f"| {len(events):,} events, {len(fixes):,} lifespans | an event | against the command |")
    print("| --- | --- | --- |")
    for side, time in [("the command", rust), ("Python", python), ("GeoPandas", theirs)]:
        print(f"| {side} | {time / len(events) * 1e6:,.2f} µs | {time / rust:,.2f}× |")
    print(f"\nGeoPandas found the same key for {same} of the {len(sample)} events it was timed on.")


if __name__ == "__main__":
    main()
