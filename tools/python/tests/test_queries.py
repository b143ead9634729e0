"""Queries and joins, held to a search of every row."""

import json
from datetime import UTC, datetime, timedelta, timezone

import duckdb
import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely

import retrodb
from conftest import START, scattered

NOON = START + timedelta(hours=12)
CENTER = (13.4, 52.5)


def lifespans(fixes):
    fixes = fixes.sort_values(["mmsi", "time"])
    held = fixes["time"] + timedelta(hours=1)
    following = fixes.groupby("mmsi")["time"].shift(-1)
    return fixes.assign(to=following.where(following < held, held))


def around(spans, point, at, until=None):
    started = spans["time"] <= at if until is None else spans["time"] < until
    alive = spans[started & (at < spans["to"])]
    lon, lat, own_lon, own_lat = map(np.radians, (*point, alive["lon"], alive["lat"]))
    half = np.sin((lat - own_lat) / 2) ** 2
    half += np.cos(lat) * np.cos(own_lat) * np.sin((lon - own_lon) / 2) ** 2
    return alive.assign(meters=2 * 6_371_008.8 * np.arcsin(np.sqrt(half))).sort_values("meters")


def keys(entries):
    return [entry.key for entry in entries]


def test_each_query_gives_what_a_search_of_all_rows_does(db, fixes):
    ships, spans = db.table(), lifespans(fixes)
    triangle = shapely.Polygon([(13, 52), (14, 52), (13.5, 53)])
    for lon, lat, at in scattered(20, seed=2).itertuples(index=False):
        near = around(spans, (lon, lat), at)
        hits = ships.nearest((lon, lat), at=at, k=5)
        assert keys(hits) == list(near["mmsi"][:5])
        assert [hit.distance for hit in hits] == pytest.approx(list(near["meters"][:5]))
        fast = near[near["sog"] >= 20]
        assert keys(ships.nearest((lon, lat), at, 3, where="sog>=20")) == list(fast["mmsi"][:3])
        close = near[near["meters"] <= 20_000]
        assert keys(ships.within((lon, lat), "20km", at)) == list(close["mmsi"])
        boxed = near[(near["lon"] <= lon) & (near["lat"] <= lat)]
        assert keys(ships.box((13, 52), (lon, lat), at)) == sorted(boxed["mmsi"])
        covered = near[shapely.intersects_xy(triangle, near["lon"], near["lat"])]
        for area in (triangle, triangle.wkt, gpd.GeoSeries([triangle])):
            assert keys(ships.inside(area, at)) == sorted(covered["mmsi"])
        assert keys(ships.scan(at, reverse=True, limit=4)) == sorted(near["mmsi"])[::-1][:4]

        until = at + timedelta(hours=3)
        passing = around(spans, (lon, lat), at, until).query("meters <= 20000")["mmsi"]
        assert keys(ships.within((lon, lat), 20_000, at, until=until)) == list(passing)
        once = ships.within((lon, lat), 20_000, at, until=until, distinct=True)
        assert sorted(keys(once)) == sorted(set(passing))


def test_an_entry_has_its_row(db, fixes):
    own = lifespans(fixes).query("mmsi == 's7'")
    history = db.table().history("s7")
    assert [(it.point, it.from_, it.to, json.loads(it.value)) for it in history] == [
        ((row.lon, row.lat), row.time, row.to, {"sog": row.sog}) for row in own.itertuples()
    ]
    assert db.table().get("s7", history[-1].from_) == history[-1] == history[::-1][0]
    assert db.table().get("s7", history[-1].to) is None
    with pytest.raises(IndexError):
        history[-len(history) - 1]


def test_every_spelling_of_a_time_means_the_same(db):
    berlin = timezone(timedelta(hours=1))
    wanted = list(db.table().nearest(CENTER, NOON, 9))
    for at in (
        datetime(2024, 3, 1, 12),
        datetime(2024, 3, 1, 13, tzinfo=berlin),
        "2024-03-01T12:00:00Z",
        np.datetime64("2024-03-01T12:00"),
    ):
        assert list(db.table().nearest(shapely.Point(CENTER), at, 9)) == wanted
    assert wanted[0].from_.tzinfo == UTC


def test_answers_cross_as_arrow(db):
    hits = db.table().nearest(CENTER, NOON, 5)
    table = pa.table(hits)
    assert table.column_names == ["key", "lon", "lat", "from", "to", "value", "distance"]
    assert table["to"].to_pylist() == [hit.to for hit in hits]
    assert pl.DataFrame(hits)["key"].to_list() == keys(hits)
    assert duckdb.sql("select max(distance) from hits").fetchall() == [(hits[4].distance,)]
    assert pa.table(hits[0]) == table.slice(0, 1)
    assert pa.table(hits[:0]).schema == table.schema


@pytest.mark.parametrize("question", [{}, {"k": 3}, {"radius": 9_000}])
def test_a_join_matches_each_row_at_its_own_time(db, fixes, question):
    events, spans = scattered(60, seed=3).assign(distance=range(60)), lifespans(fixes)
    wanted = []
    for lon, lat, at, number in events.itertuples(index=False):
        near = around(spans, (lon, lat), at)
        near = (
            near[near["meters"] <= 9_000] if "radius" in question else near[: question.get("k", 1)]
        )
        wanted += [(number, key) for key in (list(near["mmsi"]) if number != 5 else []) or [None]]
    events.loc[5, "lon"] = None

    given = pa.concat_tables([pa.table(events[:7]), pa.table(events[7:])])
    with pytest.warns(UserWarning, match="1 row"):
        joined = pa.table(db.table().join(given, lon="lon", lat="lat", time="time", **question))
    added = [
        "match_key",
        "match_lon",
        "match_lat",
        "match_from",
        "match_to",
        "match_value",
        "distance",
    ]
    assert joined.column_names == ["lon", "lat", "time", "distance_input", *added]
    assert joined.schema.types[:4] == given.schema.types
    pairs = joined.select(["distance_input", "match_key"]).to_pylist()
    assert [tuple(pair.values()) for pair in pairs] == wanted


def test_a_join_takes_every_kind_of_table(db, tmp_path):
    events = scattered(70_000, seed=4)
    events.to_csv(tmp_path / "events.csv", index=False)
    points = gpd.points_from_xy(events["lon"], events["lat"], crs=4326)
    wanted = pa.table(db.table().join(events))
    assert wanted.select([0, 1]).to_pandas().equals(events[["lon", "lat"]])
    for given in (
        pl.from_pandas(events),
        gpd.GeoDataFrame(events[["time"]], geometry=points),
        tmp_path / "events.csv",
    ):
        assert pa.table(db.table().join(given))["distance"] == wanted["distance"]
    assert pa.table(db.table().join(events[:0])).schema == wanted.schema


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda ships: ships.nearest((13.4, 99)), "latitude"),
        (lambda ships: ships.nearest("here"), "is not a point"),
        (lambda ships: ships.nearest(CENTER, k=-1), "k cannot be -1"),
        (lambda ships: ships.nearest(CENTER, at=1950), "1950 is not a time"),
        (lambda ships: ships.nearest(CENTER, at=pd.NaT), "NaT"),
        (lambda ships: ships.nearest(CENTER, where="sog"), "is not a condition"),
        (lambda ships: ships.within(CENTER, -1), "radius"),
        (lambda ships: ships.within(CENTER, 1, NOON, distinct=True), "distinct needs"),
        (lambda ships: ships.inside("POLYGON ((0 0, 1 0, 1 1, 0 1))"), "not closed"),
        (lambda ships: ships.join(42), "42 is not a path"),
        (lambda ships: ships.join(scattered(3, 1), lon="x", lat="lat"), '"x"'),
        (lambda ships: ships.join(scattered(3, 1), hold="1h"), 'no option "hold"'),
        (lambda ships: ships.join(scattered(3, 1), k=1, radius=1), "not both"),
    ],
)
def test_a_wrong_question_names_its_cause(db, ask, cause):
    with pytest.raises(retrodb.InputError, match=cause):
        ask(db.table())


def test_a_misspelled_member_is_named(db):
    with pytest.warns(UserWarning, match="speed"):
        assert len(db.table().scan(NOON, where="speed>1")) == 0
