"""Turns records into table rows and back. Columns are named after the records' fields."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, Table, func, select

from limits.verdict import Bin, Verdict
from reports.record import Attempt, Inspection, InstrumentInfo, Measurement, PlannedRow, Run, Trace, Waveform
from station.store import schema

_VERDICTS = {verdict.value: verdict for verdict in Verdict}
_MEASUREMENT_COLUMNS = [schema.measurements.c[field.name] for field in fields(Measurement)]


def _values(record: object, table: Table, **special: object) -> dict[str, object]:
    names = table.c.keys()
    return {name: getattr(record, name) for name in names if name != "seq" and name not in special} | special


def _arguments(kind: Any, row: Any, **special: object) -> dict[str, Any]:
    return {f.name: getattr(row, f.name) for f in fields(kind) if f.name not in special} | special


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _waveform_text(waveform: Waveform | None) -> str | None:
    if waveform is None:
        return None
    traces = [{"name": trace.name, "volts": [float(volts) for volts in trace.volts]} for trace in waveform.traces]
    return _json({"start_s": float(waveform.start_s), "step_s": float(waveform.step_s), "traces": traces})


def _waveform(text: str) -> Waveform:
    stored = json.loads(text)
    traces = tuple(Trace(trace["name"], tuple(trace["volts"])) for trace in stored["traces"])
    return Waveform(stored["start_s"], stored["step_s"], traces)


def insert_run(connection: Connection, run: Run, job: str) -> None:
    connection.execute(schema.runs.insert(), _values(run, schema.runs, assumptions=_json(run.assumptions), job=job))
    for table, items in ((schema.run_instruments, run.instruments), (schema.run_rows, run.rows)):
        if details := [_values(item, table, run_id=run.id, position=i) for i, item in enumerate(items)]:
            connection.execute(table.insert(), details)


def select_runs(connection: Connection, where: ColumnElement[bool]) -> list[Run]:
    def details(kind: Any, table: Table, run_id: str) -> tuple[Any, ...]:
        found = connection.execute(select(table).where(table.c.run_id == run_id).order_by(table.c.position))
        return tuple(kind(**_arguments(kind, row)) for row in found)

    def run(row: Any) -> Run:
        instruments = details(InstrumentInfo, schema.run_instruments, row.id)
        planned = details(PlannedRow, schema.run_rows, row.id)
        assumptions = tuple(json.loads(row.assumptions))
        return Run(**_arguments(Run, row, instruments=instruments, rows=planned, assumptions=assumptions))

    query = select(schema.runs).where(where).order_by(*in_test_order(connection, schema.runs))
    return [run(row) for row in connection.execute(query).all()]


def insert_attempt(connection: Connection, attempt: Attempt) -> None:
    header = _values(attempt, schema.attempts, bin=int(attempt.bin))
    key: Any = connection.execute(schema.attempts.insert(), header).inserted_primary_key
    details = [
        _values(item, schema.measurements, attempt_seq=key.seq, position=i, waveform=_waveform_text(item.waveform))
        for i, item in enumerate(attempt.measurements)
    ]
    if details:
        connection.execute(schema.measurements.insert(), details)


def select_attempts(connection: Connection, seqs: Sequence[int]) -> list[Attempt]:
    """The attempts with these numbers, in this order."""
    table = schema.measurements
    # The range changes no result. Without it, PostgreSQL reads the whole table until it has analysed a large sync.
    wanted = table.c.attempt_seq.in_(seqs), table.c.attempt_seq.between(min(seqs), max(seqs))
    query = select(table.c.attempt_seq, *_MEASUREMENT_COLUMNS).where(*wanted)
    found = connection.execute(query.order_by(table.c.attempt_seq, table.c.position)).all()
    measured: dict[int, list[Measurement]] = defaultdict(list)
    for seq, symbol, value, unit, low, high, uncertainty, verdict, condition, method, note, text in found:
        waveform = _waveform(text) if text else None
        measured[seq].append(
            Measurement(
                symbol, value, unit, low, high, uncertainty, _VERDICTS[verdict], condition, method, note, waveform
            )
        )

    def attempt(row: Any) -> Attempt:
        verdict, items = _VERDICTS[row.verdict], tuple(measured[row.seq])
        return Attempt(**_arguments(Attempt, row, verdict=verdict, bin=Bin(row.bin), measurements=items))

    headers = connection.execute(select(schema.attempts).where(schema.attempts.c.seq.in_(seqs)))
    by_seq = {row.seq: attempt(row) for row in headers}
    return [by_seq[seq] for seq in seqs]


def insert_inspection(connection: Connection, inspection: Inspection) -> None:
    state = _values(
        inspection,
        schema.inspection_states,
        id=str(uuid4()),
        inspection_id=inspection.id,
        saved=datetime.now(UTC),
        purchase_order=inspection.order,
        fits=_json(inspection.fits),
    )
    connection.execute(schema.inspection_states.insert(), state)


def select_inspections(connection: Connection, *where: ColumnElement[bool]) -> list[Inspection]:
    """The present state of each inspection, oldest inspection first."""
    table = schema.inspection_states
    newest = select(func.max(table.c.seq)).group_by(table.c.inspection_id).correlate(None)
    query = select(table).where(table.c.seq.in_(newest), *where).order_by(table.c.started, table.c.seq)

    def inspection(row: Any) -> Inspection:
        fits = tuple(json.loads(row.fits))
        return Inspection(**_arguments(Inspection, row, id=row.inspection_id, order=row.purchase_order, fits=fits))

    return [inspection(row) for row in connection.execute(query)]


def in_test_order(connection: Connection, table: Table) -> list[ColumnElement[Any]]:
    """A station's file knows the true order even if its clock was set back. The server gets records in any order."""
    return [table.c.seq] if connection.dialect.name == "sqlite" else [table.c.started, table.c.seq]
