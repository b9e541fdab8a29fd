"""The tables as this release reads them. Rows are only ever added. A change here needs a migration.

`seq` is the order of arrival in one database, and differs between databases. `id` is the same everywhere.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.types import TypeEngine

REVISION = "0001"
VERSION_TABLE = "tripbench_version"


class _Text(TypeDecorator[str]):
    """Text that both databases take. SQLite would keep a NUL, and the record could then never be synced."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode("utf-8")


class _UtcTime(TypeDecorator[datetime]):
    """`timestamptz`; in SQLite, ISO 8601 text of a fixed width, so that it sorts."""

    impl = DateTime
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return dialect.type_descriptor(Text() if dialect.name == "sqlite" else DateTime(timezone=True))

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | str | None:
        if value is None:
            return None
        utc = value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        return utc.isoformat(timespec="microseconds") if dialect.name == "sqlite" else utc

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        time: datetime = datetime.fromisoformat(value) if isinstance(value, str) else value
        return time.astimezone(UTC)


# Only a key declared INTEGER numbers itself in SQLite.
_SEQ = BigInteger().with_variant(Integer(), "sqlite")


def _required(kind: type[TypeEngine[Any]], names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: type[TypeEngine[Any]], names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names.split()]


def _record(name: str, *columns: Column[Any] | Index) -> Table:
    """A table of things that belong to a lot, and must agree with it on the part and on being simulated."""
    return Table(
        name,
        metadata,
        Column("seq", _SEQ, primary_key=True),
        *_required(_Text, "id lot part"),
        *_required(Boolean, "simulated"),
        *_required(_UtcTime, "started"),
        *columns,
        UniqueConstraint("id", name=f"{name}_id"),
        ForeignKeyConstraint(["lot", "part", "simulated"], list(lots.c), name=f"{name}_in_lot", ondelete="CASCADE"),
    )


def _detail(name: str, owner: Column[Any], *columns: Column[Any]) -> Table:
    """A table of the ordered items of one run or attempt."""
    position = Column("position", Integer, primary_key=True)
    return Table(name, metadata, owner, position, *columns, sqlite_with_rowid=False)


def _run_key() -> Column[str]:
    return Column("run_id", _Text, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


metadata = MetaData()

lots = Table(
    "lots",
    metadata,
    Column("lot", _Text, primary_key=True),
    *_required(_Text, "part"),
    *_required(Boolean, "simulated"),
    UniqueConstraint("lot", "part", "simulated", name="lots_kind"),
)

runs = _record(
    "runs",
    *_required(_Text, "manufacturer grade station operator software bench method"),
    *_required(Double, "guard_band"),
    *_required(_Text, "fingerprint assumptions job"),
    Index("runs_by_lot", "lot"),
)

run_instruments = _detail(
    "run_instruments",
    _run_key(),
    *_required(_Text, "name roles model identity address"),
    *_optional(Date, "calibration_due"),
)

run_rows = _detail(
    "run_rows",
    _run_key(),
    *_required(_Text, "symbol description circuit status reason unit"),
    *_optional(Double, "min typ max datasheet_min datasheet_max"),
    *_required(_Text, "basis condition note"),
    *_optional(Double, "uncertainty"),
)

# (lot, serial, attempt) is no key: two stations can each make attempt 1 of the same serial.
attempts = _record(
    "attempts",
    Column("run_id", _Text, ForeignKey("runs.id", ondelete="CASCADE"), nullable=False),
    *_required(_Text, "serial"),
    *_required(Integer, "attempt"),
    *_required(_Text, "verdict"),
    *_required(Integer, "bin"),
    *_required(Boolean, "partial"),
    *_required(Double, "bench_time_s"),
    *_required(_Text, "note"),
    Index("attempts_by_lot", "lot"),
    Index("attempts_by_serial", "serial", "lot"),
)

measurements = _detail(
    "measurements",
    Column("attempt_seq", _SEQ, ForeignKey("attempts.seq", ondelete="CASCADE"), primary_key=True),
    *_required(_Text, "symbol"),
    *_optional(Double, "value"),
    *_required(_Text, "unit"),
    *_optional(Double, "min max uncertainty"),
    *_required(_Text, "verdict condition method note"),
    *_optional(_Text, "waveform"),
)

# One row for each state that an inspection has been in. The highest seq of an inspection_id is the present one.
inspection_states = _record(
    "inspection_states",
    *_required(_Text, "inspection_id"),
    *_required(_UtcTime, "saved"),
    *_required(_Text, "supplier purchase_order date_code"),
    *_required(Integer, "lot_size"),
    *_required(_Text, "scheme aql level severity code_letter"),
    *_required(Integer, "n ac re"),
    *_required(_Text, "decision"),
    *_required(Integer, "tested nonconforming"),
    *_required(_Text, "fits"),
    Index("inspection_states_by_lot", "lot"),
)
