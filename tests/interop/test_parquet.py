"""GeoPandas, DuckDB and PyArrow read our Parquet files, and we read theirs.

RETRODB names the command to test.
"""

import json
import os
import subprocess
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import duckdb_extension_spatial
import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)
FIX = {
    "key": "007",
    "point": [13.4, -52.5],
    "from": "2024-03-01T12:00:00Z",
    "to": None,
    "value": '{"load":3}',
}


@dataclass
class Scratch:
    """A database and a Parquet file beside it."""

    database: Path
    file: Path

    def run(self, verb: str, *words: object, status: int = 0) -> str:
        command = [os.environ["RETRODB"], verb, str(self.database), *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    def imported(self, *flags: str) -> Any:
        self.run("import", self.file, "--strict", *flags)
        return json.loads(self.run("export", "--format", "json"))

    def export(self, space: str, point: str) -> None:
        self.run("create", "--space", space, "--clock", "utc")
        self.run("put", "007", "--at", "1950", "--point", point, "--value", "é")
        self.run("put", "007", "--at", NOON.isoformat(), "--point", point)
        self.run("export", "--output", self.file)


@pytest.fixture
def scratch(tmp_path: Path) -> Scratch:
    return Scratch(tmp_path / "db.rdb", tmp_path / "rows.parquet")


@pytest.fixture(scope="module")
def duck() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    package = Path(duckdb_extension_spatial.__file__).parent
    connection.load_extension(str(next(package.rglob("*.duckdb_extension"))))
    return connection


def frame(crs: str | None) -> Any:
    points = geopandas.points_from_xy([13.4], [-52.5])
    columns = {"id": ["007"], "time": [NOON], "load": [3]}
    return geopandas.GeoDataFrame(columns, geometry=points, crs=crs)


@pytest.mark.parametrize(
    ("space", "point", "wkt", "crs"),
    [
        ("geo", "13.4,-52.5", "POINT (13.4 -52.5)", "OGC:CRS84"),
        ("2", "500,600", "POINT (500 600)", None),
        ("3", "1,2,3", "POINT Z (1 2 3)", None),
    ],
)
def test_they_read_ours(
    scratch: Scratch,
    duck: duckdb.DuckDBPyConnection,
    space: str,
    point: str,
    wkt: str,
    crs: str | None,
) -> None:
    scratch.export(space, point)
    ours = geopandas.read_parquet(scratch.file)
    assert list(ours.columns) == ["key", "geometry", "from", "to", "value"]
    assert ours.crs == crs
    assert list(ours.geometry.to_wkt()) == [wkt, wkt]
    assert list(ours["from"]) == [datetime(1950, 1, 1, tzinfo=UTC), NOON]
    assert list(ours["to"].isna()) == [False, True]
    assert (list(ours["key"]), list(ours["value"])) == (["007", "007"], ["é", ""])

    columns = 'key, ST_AsText(geometry), epoch("from"), epoch("to"), value'
    assert duck.sql(f"SELECT {columns} FROM '{scratch.file}'").fetchall() == [
        ("007", wkt, -631_152_000, NOON.timestamp(), "é"),
        ("007", wkt, NOON.timestamp(), None, ""),
    ]


def test_an_export_that_pyarrow_has_filtered_is_still_exact(scratch: Scratch) -> None:
    scratch.export("2", "500,600")
    lifespans = json.loads(scratch.run("export", "--format", "json"))
    scratch.database.unlink()
    pq.write_table(pq.read_table(scratch.file).slice(0, 1), scratch.file)
    assert scratch.imported() == lifespans[:1]


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "OGC:CRS84", "EPSG:4258"])
def test_we_read_geopandas(scratch: Scratch, crs: str, encoding: str) -> None:
    frame(crs).to_parquet(scratch.file, geometry_encoding=encoding)
    assert scratch.imported() == [FIX]


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ("EPSG:3857", "EPSG:3857"),
        ("EPSG:4807", "Paris"),
        (None, "no coordinate system"),
    ],
)
def test_other_systems_are_not_degrees(
    scratch: Scratch, crs: str | None, words: str
) -> None:
    frame(crs).to_parquet(scratch.file)
    refusal = scratch.run("import", scratch.file, status=1)
    assert words in refusal
    assert '--coords "geometry"' in refusal
    assert scratch.imported("--coords", "geometry") == [FIX]
    assert '"space":"2"' in scratch.run("export")


@pytest.mark.parametrize("version", ["V1", "V2", "NONE"])
def test_we_read_duckdb(
    scratch: Scratch, duck: duckdb.DuckDBPyConnection, version: str
) -> None:
    key = "00112233-4455-6677-8899-aabbccddeeff"
    duck.sql(
        f"COPY (SELECT '{key}'::UUID AS id, ST_Point(13.4, -52.5) AS place, 3 AS load,"
        " TIMESTAMPTZ '2024-03-01 13:00:00+01' AS time)"
        f" TO '{scratch.file}' (GEOPARQUET_VERSION '{version}')"
    )
    assert scratch.imported() == [FIX | {"key": key}]


@pytest.mark.parametrize("pages", ["1.0", "2.0"])
@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "zstd", "lz4"])
def test_every_usual_compression(
    scratch: Scratch, compression: Any, pages: Any
) -> None:
    rows = range(3000)
    values = [{"a": [row] * (row % 3), "b": None if row % 5 else "b"} for row in rows]
    table = pa.Table.from_pylist(
        [{"id": f"{x:04}", "x": x, "y": 0.5, "time": NOON} | values[x] for x in rows]
    )
    pq.write_table(
        table,
        scratch.file,
        compression=compression,
        data_page_version=pages,
        row_group_size=2000,
        data_page_size=512,
        write_batch_size=100,
        write_page_checksum=True,
    )
    found = [(x["point"], json.loads(x["value"])) for x in scratch.imported()]
    assert found == [([row, 0.5], values[row]) for row in rows]


def test_brotli_is_refused_by_name(scratch: Scratch) -> None:
    frame("EPSG:4326").to_parquet(scratch.file, compression="brotli")
    assert "Brotli" in scratch.run("import", scratch.file, status=1)


def test_the_timestamps_of_spark_reach_the_year_9999(scratch: Scratch) -> None:
    end = datetime(9999, 12, 31, tzinfo=UTC)
    row = {"id": "007", "lon": 13.4, "lat": -52.5, "from": NOON, "to": end, "load": 3}
    table = pa.Table.from_pylist([row])
    pq.write_table(
        table, scratch.file, use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert scratch.imported() == [FIX | {"to": "9999-12-31T00:00:00Z"}]
