"""Loads, transactions, and the life of a handle."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pytest

import retrodb


def timeline(table, key):
    return [(it.from_, it.to, it.value) for it in table.history(key)]


def test_the_past_is_edited_and_remembered(path):
    with retrodb.create(path) as db:
        with db.write() as tx:
            wells = tx.create_table("wells", space=2, clock="ticks")
            wells.put(7, 10, (3, 4), "a")
            wells.put(b"\xff", 10, (0, 0), b"\xfe")
            wells.delete("7", 40)
        with db.write(note="late") as correction:
            wells = correction.table()
            wells.put("7", 15, (3, 4), "b", until=20)
            wells.retime("7", 40, 50)
            with pytest.raises(retrodb.NotFoundError, match="no operation"):
                wells.retract("7", 11)
        corrected, first = db.table(), [(10, 40, b"a")]
        assert timeline(db.table("wells", as_known=tx.number), "7") == first
        with db.write() as undoing:
            undoing.revert(correction.number)
        assert timeline(db.table(), "7") == first
    assert timeline(corrected, "7") == [(10, 15, b"a"), (15, 20, b"b"), (20, 50, b"a")]
    assert [it.key for it in corrected.scan(10)] == ["7", b"\xff"]
    joined = corrected.join(pa.table({"x": [0.0], "y": [1.0], "time": [12]}), k=2)
    assert pa.table(joined)["match_value"].to_pylist() == [b"\xfe", b"a"]


def test_a_time_that_no_datetime_holds_comes_back(db):
    with db.write() as tx:
        tx.table().put("old", "-infinity", (0, 0))
    start = db.table().get("old").from_
    assert db.table().get("old", at=start).from_ == start


def test_only_a_transaction_that_ends_well_counts(db):
    with pytest.raises(ZeroDivisionError), db.write() as tx:
        tx.table().erase("s1")
        raise ZeroDivisionError
    with db.write() as tx:
        table = tx.table()
        table.erase("s1")
        tx.rollback()
    with pytest.raises(retrodb.Error, match="has ended"):
        table.erase("s2")
    db.write().table().erase("s1")
    assert db.write().commit() == 2
    assert len(db.table().history("s1")) == 40


def test_a_close_rolls_back_and_lets_the_next_writer_in(db, path):
    with pytest.raises(retrodb.InUseError):
        retrodb.open(path)
    with pytest.raises(retrodb.Error, match="has ended"), db.write() as tx:
        tx.table().erase("s1")
        db.close()
    with pytest.raises(retrodb.Error, match="closed"):
        db.table()
    with retrodb.open(path) as again:
        assert again.table().commit == 1


def test_threads_take_turns_and_one_thread_cannot_wait_for_itself(db, fixes):
    def write(number):
        with db.write() as tx:
            tx.table().put(number, "2020", (0, 0))
        return tx.number

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(write, range(12))) == list(range(2, 14))
    with db.write():
        for second in (db.write, lambda: db.load(fixes)):
            with pytest.raises(retrodb.InUseError, match="this thread"):
                second()


def test_a_load_takes_files_and_says_what_it_left_out(path, tmp_path):
    file = tmp_path / "mills.csv"
    file.write_text("id,lon,lat,time,kind\n007,8.5,47.25,1893-02-01,wind\n8,,,1900-01-01,water\n")
    with retrodb.create(path) as db:
        with pytest.warns(UserWarning, match="1 of 2 rows"):
            loaded = db.load(file, hold=timedelta(days=2))
        assert (loaded.commit, loaded.rows, loaded.left_out, db.tables()) == (1, 1, 1, ["main"])
        (mill,) = db.table().history("007")
        assert (mill.to - mill.from_, json.loads(mill.value)) == (timedelta(2), {"kind": "wind"})
        with pytest.raises(retrodb.InputError, match="strict"):
            db.load(str(file), strict=True)
        with pytest.raises(retrodb.InputError, match="latitude"):
            db.load(pd.DataFrame({"id": ["a"], "lon": [1], "lat": [200], "time": ["2020-01-01"]}))
        assert db.table().commit == 1


def test_files_that_cannot_be_used_raise_our_errors(db, path, tmp_path):
    with pytest.raises(retrodb.NotFoundError):
        retrodb.open(tmp_path / "none.rdb")
    with pytest.raises(retrodb.StorageError, match="none.csv"):
        db.load(tmp_path / "none.csv")
    with pytest.raises(retrodb.NotFoundError, match="boats"):
        db.table("boats")
    with pytest.raises(retrodb.Error, match="read-only"):
        retrodb.open(path, read_only=True).write()
    db.close()
    whole = path.read_bytes()
    path.write_bytes(whole[:4096] + bytes(len(whole) - 4096))
    with pytest.raises(retrodb.DamagedError):
        retrodb.open(path, read_only=True).table().history("s1")
