"""Joins events to a table on Spark: each executor opens the same file read-only.

    python spark_join.py fleet.rdb events.parquet joined.parquet

The file must be at the same path on every executor, and the package installed there.
"""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

import retrodb

# Bounds a task's memory. Larger slices load fewer of the index's pages twice.
SLICE_ROWS = 1_000_000


def slices(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting: list[pa.RecordBatch] = []
    for batch in batches:
        waiting.append(batch)
        if sum(map(len, waiting)) >= SLICE_ROWS:
            yield pa.Table.from_batches(waiting)
            waiting = []
    if waiting:
        yield pa.Table.from_batches(waiting)


def join_partition(
    path: str, commit: int, time: str, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    with retrodb.open(path, read_only=True) as db:
        # All tasks see one commit, even beside a writer.
        table = db.table(as_known=commit)
        for events in slices(batches):
            yield from pa.table(table.join(events, time=time)).to_batches()


def join_nearest(events: DataFrame, path: str, time: str, partitions: int) -> DataFrame:
    """Sets each event beside the entry that was nearest at its time. Keys and values are text."""
    with retrodb.open(path, read_only=True) as db:
        table = db.table()
    no_rows = pa.table(table.join(events.limit(0).toArrow(), time=time))
    columns = events.sparkSession.createDataFrame(no_rows).schema
    # Events of one period need the same pages of the index.
    by_time = events.repartitionByRange(partitions, time)
    return by_time.mapInArrow(partial(join_partition, path, table.commit, time), columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database")
    parser.add_argument("events", help="Parquet, with a point and a time in each row")
    parser.add_argument("output", help="a new folder of Parquet")
    parser.add_argument("--time", default="time", help="the column of times")
    parser.add_argument("--master", default="local[2]")
    parser.add_argument("--partitions", type=int, default=2)
    options = parser.parse_args()

    builder = SparkSession.builder.master(options.master).config("spark.ui.enabled", "false")
    with builder.config("spark.sql.session.timeZone", "UTC").getOrCreate() as spark:
        events = spark.read.parquet(options.events)
        joined = join_nearest(events, options.database, options.time, options.partitions)
        joined.write.parquet(options.output)


if __name__ == "__main__":
    main()
