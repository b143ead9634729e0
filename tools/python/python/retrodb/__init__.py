"""An embedded database whose past can be edited.

Each key has a timeline of values, usually with a point. Write at any time in that timeline,
and ask what was in a radius, in an area or nearest at any time::

    with retrodb.create("fleet.rdb") as db:
        db.load("fixes.csv", key="mmsi", hold="1h")
        hits = db.table().nearest((13.4, 52.5), at="2024-03-01 12:00", k=5)
"""

from ._errors import DamagedError, Error, InputError, InUseError, NotFoundError, StorageError
from ._native import (
    Batches,
    Database,
    Entries,
    Entry,
    Loaded,
    Table,
    TableWriter,
    Transaction,
    create,
    open,
)

__all__ = [
    "Batches",
    "DamagedError",
    "Database",
    "Entries",
    "Entry",
    "Error",
    "InUseError",
    "InputError",
    "Loaded",
    "NotFoundError",
    "StorageError",
    "Table",
    "TableWriter",
    "Transaction",
    "create",
    "open",
]
