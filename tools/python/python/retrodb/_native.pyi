from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from os import PathLike
from types import TracebackType
from typing import Literal, Protocol, TypeAlias, TypedDict, final, overload, type_check_only

from typing_extensions import Self, Unpack

__all__ = [
    "Batches",
    "Database",
    "Entries",
    "Entry",
    "Loaded",
    "Table",
    "TableWriter",
    "Transaction",
    "create",
    "open",
]

@type_check_only
class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@type_check_only
class _Geometry(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...

_Path: TypeAlias = str | PathLike[str]
_Bytes: TypeAlias = str | bytes | bytearray
_Key: TypeAlias = _Bytes | int
_Time: TypeAlias = datetime | date | str | int
_Point: TypeAlias = Sequence[float] | _Geometry
_Texts: TypeAlias = str | Sequence[str]
_Source: TypeAlias = _ArrowStream | _Path
_Clock: TypeAlias = Literal["utc", "ticks"]

@type_check_only
class _Reading(TypedDict, total=False):
    lon: str | None
    lat: str | None
    coords: _Texts | None
    time: str | None
    at: _Time | None
    time_format: str | None
    timezone: str | None
    encoding: str | None
    missing: _Texts | None
    skip_bad: bool

@type_check_only
class _Loading(_Reading, total=False):
    key: _Texts | None
    key_text: str | None
    from_: str | None
    to: str | None
    hold: str | int | timedelta | None
    inclusive_end: bool
    clock: _Clock | None
    where: _Texts | None
    replace: bool
    strict: bool
    note: str | None

def create(path: _Path, *, memory: int | None = None) -> Database: ...
def open(path: _Path, read_only: bool = False, *, memory: int | None = None) -> Database: ...

@final
class Database:
    def tables(self) -> list[str]: ...
    def table(self, name: str | None = None, as_known: int | None = None) -> Table: ...
    def load(
        self,
        source: _Source | list[_Source],
        table: str | None = None,
        **options: Unpack[_Loading],
    ) -> Loaded: ...
    def write(self, note: str | None = None) -> Transaction: ...
    def close(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
        /,
    ) -> None: ...

@final
class Loaded:
    @property
    def commit(self) -> int: ...
    @property
    def rows(self) -> int: ...
    @property
    def left_out(self) -> int: ...
    @property
    def keys(self) -> int: ...
    @property
    def report(self) -> str: ...

@final
class Transaction:
    @property
    def number(self) -> int | None: ...
    def create_table(
        self,
        name: str = "main",
        space: Literal["geo", "keys"] | int | None = None,
        clock: _Clock = "utc",
    ) -> TableWriter: ...
    def table(self, name: str | None = None) -> TableWriter: ...
    def revert(self, commit: int) -> None: ...
    def commit(self) -> int: ...
    def rollback(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
        /,
    ) -> None: ...

@final
class TableWriter:
    def put(
        self,
        key: _Key,
        at: _Time,
        point: _Point | None = None,
        value: _Bytes | None = None,
        *,
        until: _Time | None = None,
    ) -> None: ...
    def delete(self, key: _Key, at: _Time, *, until: _Time | None = None) -> None: ...
    def retract(self, key: _Key, at: _Time, *, until: _Time | None = None) -> None: ...
    def retime(self, key: _Key, at: _Time, to: _Time) -> None: ...
    def erase(self, key: _Key) -> None: ...

@final
class Table:
    @property
    def name(self) -> str: ...
    @property
    def commit(self) -> int: ...
    def get(self, key: _Key, at: _Time | None = None) -> Entry | None: ...
    def history(self, key: _Key) -> Entries: ...
    def scan(
        self,
        at: _Time | None = None,
        *,
        start: _Key | None = None,
        end: _Key | None = None,
        reverse: bool = False,
        limit: int | None = None,
        where: _Texts | None = None,
    ) -> Entries: ...
    def nearest(
        self, point: _Point, at: _Time | None = None, k: int = 1, *, where: _Texts | None = None
    ) -> Entries: ...
    def within(
        self,
        point: _Point,
        radius: float | str,
        at: _Time | None = None,
        *,
        until: _Time | None = None,
        distinct: bool = False,
        where: _Texts | None = None,
    ) -> Entries: ...
    def box(
        self,
        min: _Point,
        max: _Point,
        at: _Time | None = None,
        *,
        until: _Time | None = None,
        distinct: bool = False,
        where: _Texts | None = None,
    ) -> Entries: ...
    def inside(
        self,
        area: _Path | _Geometry | Mapping[str, object],
        at: _Time | None = None,
        *,
        until: _Time | None = None,
        distinct: bool = False,
        where: _Texts | None = None,
    ) -> Entries: ...
    def join(
        self,
        events: _Source,
        *,
        k: int | None = None,
        radius: float | str | None = None,
        where: _Texts | None = None,
        **options: Unpack[_Reading],
    ) -> Batches: ...

@final
class Entry:
    @property
    def key(self) -> str | bytes: ...
    @property
    def point(self) -> tuple[float, ...]: ...
    @property
    def from_(self) -> datetime | int | str: ...
    @property
    def to(self) -> datetime | int | str | None: ...
    @property
    def value(self) -> bytes: ...
    @property
    def distance(self) -> float | None: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@final
class Entries:
    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, index: int, /) -> Entry: ...
    @overload
    def __getitem__(self, index: slice, /) -> Entries: ...
    def __iter__(self) -> Iterator[Entry]: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@final
class Batches:
    def __len__(self) -> int: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...
