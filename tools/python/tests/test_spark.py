import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from conftest import scattered

EXAMPLE = Path(__file__).parents[1] / "examples" / "spark_join.py"


def test_two_workers_give_the_answer_of_one_process(db, path, tmp_path):
    events = pa.table(scattered(20_000, seed=8).assign(id=lambda it: it.index))
    pq.write_table(events, tmp_path / "events.parquet", coerce_timestamps="us")
    local = {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    command = [sys.executable, EXAMPLE, path, "events.parquet", "joined"]
    subprocess.run(command, check=True, cwd=tmp_path, env=os.environ | local)

    wanted = pa.table(db.table().join(events))
    assert len(list((tmp_path / "joined").glob("*.parquet"))) == 2
    joined = pq.read_table(tmp_path / "joined").sort_by("id").cast(wanted.schema)
    assert joined.to_pydict() == wanted.to_pydict()
