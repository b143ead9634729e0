"""Ctrl-C comes from another thread here, which also shows that the interpreter's lock is free."""

import signal
import threading

import pyarrow as pa
import pytest

from conftest import scattered


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A process that is started in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_when(condition):
    def watch():
        while not ended.wait(0.002):
            if condition():
                return signal.raise_signal(signal.SIGINT)

    ended = threading.Event()
    threading.Thread(target=watch, daemon=True).start()
    return ended


def test_a_load_stops_while_it_reads(db):
    batch, pulled = pa.record_batch(scattered(10_000, seed=5).assign(id="a")), []

    def batches():
        for _ in range(2_000):
            pulled.append(None)
            yield batch

    ended = interrupt_when(lambda: len(pulled) > 3)
    with pytest.raises(KeyboardInterrupt):
        db.load(pa.RecordBatchReader.from_batches(batch.schema, batches()))
    ended.set()
    assert len(pulled) < 2_000
    assert db.write().commit() == 2


def test_a_load_stops_in_its_commit(db, path):
    size = path.stat().st_size
    ended = interrupt_when(lambda: path.stat().st_size > size)
    with pytest.raises(KeyboardInterrupt):
        db.load(scattered(600_000, seed=6).assign(id=lambda it: it.index % 1_000))
    ended.set()
    assert len(db.table().history("7")) == 0
    assert db.write().commit() == 2


def test_a_join_stops(db):
    events, has_read = pa.record_batch(scattered(100_000, seed=7)), threading.Event()

    def batches():
        # Joining these would take many minutes.
        yield from [events] * 5_000
        has_read.set()

    ended = interrupt_when(has_read.is_set)
    with pytest.raises(KeyboardInterrupt):
        db.table().join(pa.RecordBatchReader.from_batches(events.schema, batches()))
    ended.set()
    assert len(db.table().join(events.slice(0, 3))) == 3
