"""Fills an export's zip. Each writer yields the share that is done."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from functools import partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipFile

import pyarrow as pa
import pyarrow.parquet as pq

from analytics.exports.fhir import bundle
from analytics.exports.models import Export
from analytics.exports.scope import Scope
from analytics.exports.signals import write_recordings
from analytics.exports.tables import TABLES, Column, Row
from biosignal.metrics import METRICS, Metric
from common.spreadsheets import write_csv
from studies.history.events import readable, study_events

ROWS_A_BATCH = 50_000
_ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "time": pa.timestamp("us", "UTC"),
}
_AUDIT_COLUMNS = (
    *("sequence", "at", "actor_name", "action", "record_type", "record_id", "record_label"),
    *("before_json", "after_json", "reason", "previous_hash", "hash"),
)


def write(export: Export, archive: ZipFile) -> Iterator[float]:
    writers: dict[str, Callable[[Scope, ZipFile], Iterator[float]]] = {
        Export.Kind.CSV: partial(_tables, "csv", _csv_table),
        Export.Kind.PARQUET: partial(_tables, "parquet", _parquet_table),
        Export.Kind.EDF: write_recordings,
        Export.Kind.FHIR: _fhir,
        Export.Kind.AUDIT: _audit,
    }
    scope = Scope(export)
    archive.writestr("README.txt", _about(export))
    yield from writers[export.kind](scope, archive)


def _about(export: Export) -> str:
    notes = [
        f"{export.get_kind_display()}, from the Rheograph study {export.study.code}.",
        "Voided data are left out.",
    ]
    if export.study.is_simulated:
        notes.append("The data are simulated. No patient was measured, and no figure is clinical evidence.")
    if export.study.is_blinded:
        notes.append(
            "The study is blinded: results of sessions that still await a reference may be left out."
        )
    if export.shift_dates:
        notes.append("Each subject's dates are shifted back by 1 to 365 days, and free text is left out.")
    return "\n".join(notes) + "\n"


def _tables(suffix: str, write_table: Callable[..., None], scope: Scope, archive: ZipFile) -> Iterator[float]:
    for number, table in enumerate(TABLES.values()):
        yield number / len(TABLES)
        with archive.open(f"{table.name}.{suffix}", "w", force_zip64=True) as output:
            write_table(output, table.columns(scope), table.rows(scope))
    with archive.open("dictionary.csv", "w") as output:
        described = ((table.name, *column) for table in TABLES.values() for column in table.columns(scope))
        write_csv(output, ("table", "column", *Column._fields[1:]), described)
    with archive.open("metrics.csv", "w") as output:
        write_csv(output, [field.name for field in fields(Metric)], map(astuple, METRICS.values()))


def _csv_table(output: IO[bytes], columns: Sequence[Column], rows: Iterable[Row]) -> None:
    write_csv(output, [column.name for column in columns], (row.values() for row in rows))


def _parquet_table(output: IO[bytes], columns: Sequence[Column], rows: Iterator[Row]) -> None:
    def typed(column: Column, value: Any) -> Any:
        if value is None or column.type != "text":
            return value
        return json.dumps(value) if isinstance(value, dict | list) else str(value)

    schema = pa.schema({column.name: _ARROW_TYPES[column.type] for column in columns})
    with pq.ParquetWriter(output, schema, compression="zstd") as writer:
        while batch := list(islice(rows, ROWS_A_BATCH)):
            by_column = {
                column.name: [typed(column, row[column.name]) for row in batch] for column in columns
            }
            writer.write_table(pa.table(by_column, schema))


def _fhir(scope: Scope, archive: ZipFile) -> Iterator[float]:
    yield 0
    archive.writestr("bundle.json", json.dumps(bundle(scope), ensure_ascii=False, indent=1))


def _audit(scope: Scope, archive: ZipFile) -> Iterator[float]:
    yield 0
    events = readable(scope.user, scope.study, study_events(scope.user, scope.study).iterator())
    with archive.open("audit_trail.csv", "w", force_zip64=True) as output:
        write_csv(
            output, _AUDIT_COLUMNS, ([getattr(event, name) for name in _AUDIT_COLUMNS] for event in events)
        )
